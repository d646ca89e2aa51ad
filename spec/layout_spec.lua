-- The floors of docs/architecture.md: a folder uses only itself and those below it.
local support = require "spec.support"

-- Folders that share a floor may not use one another.
local function heights(floors)
  local height = {}
  for k, floor in ipairs(floors) do
    for folder in floor:gmatch "%S+" do
      height[folder] = k
    end
  end
  return height
end

local LUA =
  heights { "core", "base", "data", "model", "spectrum", "network", "device", "circuit", "analysis", "format", "tool" }
local C = heights { "base", "spectral format", "pwl chebyshev formula network", "circuit", "bind" }

local function misplaced(height, path, folder, text, pattern)
  local found = {}
  for used in text:gmatch(pattern) do
    local below = height[used] and height[folder] and height[used] < height[folder]
    if used ~= folder and not below then found[#found + 1] = ("%s uses %s"):format(path, used) end
  end
  return found
end

-- Any string that names a module counts, so a table of modules to load later is checked too.
local MODULE = "[\"']luadyne%.([%w_]+)"

describe("the layout", function()
  it("has no require that points up or sideways", function()
    local files = 0
    for path, folder in support.shell("find lua/luadyne -mindepth 2 -name '*.lua'"):gmatch "(lua/luadyne/([^/]+)/%S+)" do
      local text = support.contents(path)
      assert.same({}, misplaced(LUA, path, folder, text, MODULE))
      assert(folder == "tool" or not text:find "require%s*%(?%s*[\"']luadyne%.?[\"']", path .. " uses the top floor")
      files = files + 1
    end
    assert.is_true(files > 100)
  end)

  it("has no include that does", function()
    for path, folder in support.shell("find csrc -name '*.[ch]'"):gmatch "(csrc/([^/]+)/%S+)" do
      assert.same({}, misplaced(C, path, folder, support.contents(path), '#include "(%w+)/'))
    end
  end)

  it("would notice one", function()
    assert.same({ "a uses format" }, misplaced(LUA, "a", "network", 'require("luadyne.format.csv")', MODULE))
    assert.same({ "a uses formula" }, misplaced(C, "a", "chebyshev", '#include "formula/x.h"', '#include "(%w+)/'))
  end)

  it("has only init.lua above the floors, and makes a module of a folder by its init.lua", function()
    assert.equal("lua/luadyne/init.lua\n", (support.shell "ls lua/luadyne/*.lua"))
    for folder in support.shell("find lua/luadyne -type d"):gmatch "%S+" do
      assert.is_nil(io.open(folder .. ".lua"), folder)
    end
  end)
end)
