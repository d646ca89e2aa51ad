local ld = require "luadyne"
local support = require "spec.support"

local function rockspec(version)
  local fields = {}
  assert(loadfile(("rockspec/luadyne-%s-1.rockspec"):format(version), "t", fields))()
  return fields
end

describe("the rockspecs", function()
  it("are the scm one and that of ld.version, alike but for their version", function()
    assert.equal(("luadyne-%s-1.rockspec\nluadyne-scm-1.rockspec\n"):format(ld.version), (support.shell "ls rockspec"))
    local released, scm = rockspec(ld.version), rockspec "scm"
    assert.equal(ld.version .. "-1", released.version)
    released.version = scm.version
    assert.same(scm, released)
  end)

  it("pass each dependency's folders to the compiler and the linker", function()
    local scm, settings = rockspec "scm", {}
    for name in pairs(scm.external_dependencies) do
      for _, variable in ipairs { name .. "_INCDIR", name .. "_LIBDIR" } do
        assert.equal(("$(%s)"):format(variable), scm.build.variables[variable])
        settings[#settings + 1] = ("%s=/own/%s"):format(variable, variable)
      end
    end
    local commands = support.shell("MAKEFLAGS= make -n BUILD=build/none " .. table.concat(settings, " "))
    for name in pairs(scm.external_dependencies) do
      assert.matches(("-isystem /own/%s_INCDIR"):format(name), commands, 1, true)
      assert.matches(("-L/own/%s_LIBDIR"):format(name), commands, 1, true)
    end
  end)
end)
