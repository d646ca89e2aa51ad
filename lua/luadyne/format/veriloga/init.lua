-- Devices from Verilog-A. A module runs once on symbolic voltages, as a law in Lua does, so nothing is compiled.
local check = require "luadyne.base.check"
local lazy = require "luadyne.base.lazy"

local text = lazy "luadyne.format.text"

local veriloga = {}

local FILES_KEPT = 8 -- parsed, for the calls that follow

---@class ld.VerilogAOptions
---@field module? string which of the file's modules, in any letter case, if it has several
---@field temp? number the temperature in °C, 27 by default
---@field connected? integer how many of the module's ports are terminals; the rest, such as a thermal pin, stay inside
---@field include? string|string[] folders in which to seek an `include, after the including file's own
---@field define? table<string, string|number|true> macros, which the file cannot redefine; `P_K` and `P_Q` set `$vt`
---@field gmin? number what `$simparam("gmin")` gives, 1e-12 S by default

--- The files read lately, the latest first.
---@type { key: string, modules: veriloga.Module[] }[]
local recent = {}

--- Whether the files that some modules were read from are as they were.
---@param modules veriloga.Module[]
---@param content string of the first
---@return boolean
local function is_unchanged(modules, content)
  for k, file in ipairs(modules[1].files) do
    local is_on_disk = k > 1 and not file.built_in
    local opened <close> = is_on_disk and io.open(file.path)
    if is_on_disk and not (opened and text.read(file.path) == file.content) then return false end
  end
  return modules[1].files[1].content == content
end

---@param file veriloga.File
---@param options ld.VerilogAOptions
---@return veriloga.Module[]
local function modules_of(file, options)
  local Module = require "luadyne.format.veriloga.module"
  local define, folders = Module.reading_options(options)
  local parts = { file.path, table.unpack(folders) }
  for _, name in ipairs(check.sorted_keys(define)) do
    parts[#parts + 1] = name .. "=" .. define[name]
  end
  local key = table.concat(parts, "\0")
  for _, entry in ipairs(recent) do
    if entry.key == key and is_unchanged(entry.modules, file.content) then return entry.modules end
  end
  local modules = Module.read(file, options)
  if #modules == 0 then check.fail("%s:1: there is no module", file.path) end
  table.insert(recent, 1, { key = key, modules = modules })
  recent[FILES_KEPT + 1] = nil
  return modules
end

---@param modules veriloga.Module[]
---@param wanted any
---@param path string
---@return veriloga.Module
local function choose(modules, wanted, path)
  local names = {}
  for k, module in ipairs(modules) do
    if wanted == nil and #modules == 1 then return module end
    if type(wanted) == "string" and module.name:lower() == wanted:lower() then return module end
    names[k] = module.name
  end
  if wanted ~= nil then check.unknown("module", wanted, names) end
  check.fail("%s:1: choose one of these with the option `module`: %s", path, table.concat(names, ", "))
end

--- `device = ld.device.veriloga(source, parameters, options)`
---
--- The device that a Verilog-A module describes, with its noise. `source` is a file's path, or the text itself. The
--- terminals are the module's ports, and the parameters go by its names and aliases in any letter case. Equal calls
--- give the same device. What the module says with `$warning` is in `device.warnings`.
---
--- ```lua
--- local diode = ld.device.veriloga([[
---   module junction(a, k);
---     electrical a, k;
---     parameter real is = 1e-14 from (0:inf), cj = 0;
---     analog I(a, k) <+ is * (exp(V(a, k) / $vt) - 1) + ddt(cj * V(a, k));
---   endmodule]], { is = 1e-12 }, { temp = 85 })
--- local c = ld.circuit()
--- c:isource("I1", 0, "a", 1e-3)
--- c:device("D1", diode, { a = "a", k = 0 })
--- print(c:dc():v("a"))
--- ```
---@param source string
---@param parameters? table<string, number|string|number[]>
---@param options? ld.VerilogAOptions
---@return ld.Device
function veriloga.veriloga(source, parameters, options)
  options = check.optional(options, { "module", "temp", "connected", "include", "define", "gmin" })
  local file = { path = "(text)", content = check.is(source, "string", "the Verilog-A file or text") }
  if not source:find "[\n;`]" then file = { path = source, content = text.read(source) } end
  return choose(modules_of(file, options), options.module, file.path):device(parameters, options)
end

return veriloga
