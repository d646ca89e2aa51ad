-- Runs each example, and each Lua block of the README and the manual, as a user would: from an empty folder.
local printed = require "spec.support.printed"
local support = require "spec.support"

local root = support.shell("pwd"):match "[^\n]*"

local function run_in_new_folder(name, command)
  local folder = support.quote(support.temporary((name:gsub("%W", "_"))))
  local output, ok = support.shell(
    ("mkdir %s && cd %s && ln -s %s . && %s %s"):format(
      folder,
      folder,
      support.quote(root .. "/examples"),
      support.lua,
      command
    )
  )
  assert(ok, output)
  return output
end

local outputs = {}
local function output_of(example)
  outputs[example] = outputs[example] or run_in_new_folder(example, example)
  return outputs[example]
end

describe("the example", function()
  for path, name in support.shell("ls examples/*.lua"):gmatch "(examples/(%S+)%.lua)" do
    it(
      path .. " prints the expected figures",
      function() printed.check(support.contents(("spec/data/printed/%s.txt"):format(name)), output_of(path)) end
    )
  end

  local measured = support.data "measured/iv/SOURCE.md"
  local folder = measured and support.shell(("cd $(dirname %s) && pwd"):format(support.quote(measured))):match "[^\n]*"
  for command, expected in pairs {
    ["demo.lua IV/nmos_ihp_w10_l0p13_idvd.mdm"] = "conversion gain",
    ["demo.lua IV/pmos_ihp_w10_l0p13_idvd.mdm"] = "conversion gain",
    ["demo.lua IV/nmos_sky130_w7_l0p15_idvd.mdm"] = "conversion gain",
    ["demo.lua IV/gan_hemt_4x50.csv"] = "conversion gain",
    ["measured_inverter.lua IV/nmos_ihp_w10_l0p13_idvd.mdm IV/pmos_ihp_w10_l0p13_idvd.mdm"] = "in  0.000 V   out  1.350 V",
  } do
    (folder and it or pending)(command .. " runs", function()
      local output =
        run_in_new_folder(command, "examples/" .. command:gsub("IV", function() return support.quote(folder) end))
      local doubts = output:gsub("warning: the data support only", "") -- which depends on the CPU's rounding
      doubts = doubts:gsub("warning: d at %d+ MHz is uncertain", "") -- as coarse gate steps leave it
      assert(output:find(expected, 1, true) and not doubts:find "warning", output)
    end)
  end
end)

-- A page's Lua blocks run in order, as one script. A `text` block straight after one shows what it prints. A page
-- may instead quote an example, which is then the script.
describe("the code", function()
  for page in support.shell("ls README.md docs/*.md docs/methods/*.md docs/guides/*.md"):gmatch "%S+%.md" do
    local text, blocks = support.contents(page), { 'ld = require "luadyne"' }
    for code in text:gmatch "```lua\n(.-)```" do
      blocks[#blocks + 1] = code
    end
    local example = text:match "<!%-%- The code is quoted from (%S+) %-%->"
    if example then
      it("of " .. page .. " is that of its example, which prints what the page says", function()
        for k = 2, #blocks do
          assert(support.contents(example):find(blocks[k], 1, true), example .. " lacks\n" .. blocks[k])
        end
        for shown in text:gmatch "```text\n(.-)```" do
          printed.check(shown, output_of(example))
        end
      end)
    elseif #blocks > 1 then
      it("of " .. page .. " runs, and prints what the page says", function()
        local output = run_in_new_folder(page, support.temporary("page.lua", table.concat(blocks, "\n")))
        for shown in text:gmatch "```\n\n```text\n(.-)```" do
          assert(output:find(shown, 1, true), ("expected\n%s\nin\n%s"):format(shown, output))
        end
      end)
    end
  end
end)

describe("the guides", function()
  it("have their pictures", function()
    for picture in support.shell("cat docs/guides/*.md"):gmatch "!%b[]%((.-)%)" do
      assert.matches("^\x89PNG", support.contents("docs/guides/" .. picture))
    end
  end)

  it("explain only warnings that luadyne gives", function()
    local source, count = support.shell "find lua -name '*.lua' -exec cat {} +", 0
    for cell in support.contents("docs/guides/warnings.md"):gmatch "\n| (%*[^|]+)" do
      for words in cell:gmatch "%*(.-)%*" do
        assert(source:find(words, 1, true), words)
        count = count + 1
      end
    end
    assert.is_true(count > 50)
  end)
end)
