local index = require "luadyne.tool.help.index"
local ld = require "luadyne"
local support = require "spec.support"

local function help(topic)
  local output, ok = support.run(("ld.help(%s)"):format(topic))
  assert(ok, output)
  return output
end

describe("ld.help", function()
  it("shows a function's call, options and example", function()
    local text = help "ld.sweep"
    assert.matches("^results = ld.sweep{", text)
    assert.matches("\nOptions:\n.*\n  journal +a file that records", text)
    assert.matches("\nExample:\n  results = ld.sweep{\n", text)
    assert.equal(text, help '"sweep"')
    assert.equal(text, help '"ld.sweep"')
  end)

  it("finds methods, modules, values and words", function()
    assert.matches("^table:where%(", help "ld.table{ x = { 1 } }.where")
    assert.matches("^table:where%(", help '"table:where"')
    assert.matches("ld.spice.model +The device of one .model card", help "ld.spice")
    assert.matches("Elementary functions", help "ld.math.tanh")
    assert.matches("^3%+4j\n.*Fields: im, re\n.*:phase%(%) +The angle in degrees", help "ld.complex(3, 4)")
    assert.matches("ld.sweep", help '"journal"')
    assert.matches("ld.linspace +Evenly spaced values", help "")
  end)

  it("searches the text for a designer's words, in any case or number", function()
    for words, call in pairs {
      PAE = "ld.rf.efficiency",
      iip3 = "ld.rf.intercept",
      P1dB = "ld.rf.compression",
      pulses = "circuit:vsource",
      ["noise figure"] = "circuit:noise",
      ["Verilog-A"] = "ld.device.veriloga",
      ["load pull"] = "circuit:port",
      Floquet = "steady_state:stability",
      Bode = "ld.plot",
      IP3 = "ld.rf.intercept",
      ["drain efficiency"] = "ld.rf.efficiency",
      ["DC sweep"] = "circuit:trace",
      ["return loss"] = "circuit:sparameters",
      ["load resistor"] = "ld.rf.gain",
    } do
      assert.matches(call, help(("%q"):format(words)), 1, true)
    end
    assert.matches("^  circuit:vsource +pulse", help '"pulse"')
  end)

  it(
    "does not pass off scattered words as an answer",
    function() assert.matches("^No call has all of those words", help '"stability factor"') end
  )

  it("has other names only for calls that exist", function()
    local exists = {}
    for _, entry in ipairs(index.entries) do
      exists[entry.name] = true
    end
    for name in pairs(require("luadyne.tool.help.search").ALSO_KNOWN_AS) do
      assert.is_true(exists[name], name)
    end
  end)

  it("lists as options only what is one", function() assert.no.matches("Options:", help '"circuit:device"') end)

  it("finds what is joined from a higher floor, and gives a result's fields", function()
    assert.matches("^device = ld.device.veriloga", help "ld.device.veriloga")
    assert.matches("^net = ld.network.read%(", help '"network.read"')
    assert.matches(":oscillate%(options%) +The steady state of an oscillator", help "ld.circuit()")
    assert.matches("\nFields of waves:\n  time ", help "ld.circuit().transient")
  end)

  it("says so when it has nothing", function()
    support.fails(function() ld.help "swep" end, "did you mean 'sweep'")
    support.fails(function() ld.help(print) end, "there is no help on function")
    support.fails(function() ld.help(nil) end, "there is no help on nil")
  end)

  it("covers every public function", function()
    local real, silent = io.stdout, { write = function() end }
    local missing = {}
    rawset(io, "stdout", silent)
    for name, member in pairs(ld) do
      for inner, value in pairs(type(member) == "table" and member or { member }) do
        if type(value) == "function" and not pcall(ld.help, value) then missing[#missing + 1] = name .. "." .. inner end
      end
    end
    rawset(io, "stdout", real)
    assert.same({}, missing)
  end)
end)

describe("the reference", function()
  local root = support.shell("pwd"):match "[^\n]*"

  -- The examples run in another folder, where a relative search path would find nothing.
  local function absolute(paths)
    return support.quote((";" .. paths):gsub(";([^/;])", function(first) return ";" .. root .. "/" .. first end):sub(2))
  end

  for k, entry in ipairs(index.entries) do
    for code in entry.body:gmatch "```lua\n(.-)```" do
      it("has an example that runs for " .. entry.name, function()
        if code:find "ld%.plot" and not support.has "gnuplot" then return pending "gnuplot is not installed" end
        local folder = support.quote(support.temporary("example" .. k))
        local paths = ("LUA_PATH=%s LUA_CPATH=%s"):format(absolute(package.path), absolute(package.cpath))
        local output, ok = support.run(code, ("mkdir -p %s && cd %s && %s"):format(folder, folder, paths))
        assert(ok, output)
      end)
    end
  end

  it("is up to date: run make docs", function()
    local pages, stale = loadfile "docs/generate.lua" "pages", {}
    for name, text in pairs(pages) do
      if select(2, pcall(support.contents, "docs/reference/" .. name)) ~= text then stale[#stale + 1] = name end
    end
    for name in support.shell("ls docs/reference"):gmatch "%S+%.md" do
      if not pages[name] then stale[#stale + 1] = name end
    end
    assert.same({}, stale)
  end)
end)
