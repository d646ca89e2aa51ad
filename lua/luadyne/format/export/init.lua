-- Models and devices in other tools' languages. Each is first reduced to a block: a program, and where it connects.
local check = require "luadyne.base.check"
local formula = require "luadyne.model.formula"
local identifier = require "luadyne.format.export.names"
local model = require "luadyne.model"

local export = {}

---@alias export.Ends string[] two nodes, or one and ground

---@class export.Drive a model's output on a pin, or a device's flow
---@field ends export.Ends
---@field order integer of the highest derivative
---@field terms table<integer, integer> the program's output for each order from 0

---@class export.Block
---@field name string
---@field comments string[]
---@field pins string[]
---@field internal string[]
---@field voltages export.Ends[] that each of the program's inputs is read across
---@field program ld.Program
---@field drives export.Drive[]
---@field linear { ends: export.Ends, kind: string, value: number, noiseless: boolean? }[]
---@field noises { ends: export.Ends, exponent: number, density: integer }[] a density is an output of the program
---@field kelvin? number of its resistors' noise, if not the circuit's
---@field is_device? boolean

--- Text that stays inside a one-line comment. A backslash, or C's ??/, would continue it on the next line.
---@param text string
---@return string
local function comment(text) return (text:sub(1, 200):gsub("[^ -~]", " "):gsub("[\\?`]", " ")) end

---@param value ld.Model
---@param language string
---@return export.Block
local function of_model(value, language)
  local block = { pins = {}, internal = {}, voltages = {}, drives = {}, linear = {}, noises = {}, comments = {} }
  block.program = formula.trace(value, value.inputs)
  for i = 1, value.inputs do
    local range = value.range and value.range[i]
    block.pins[i] = "x" .. i
    block.voltages[i] = { "x" .. i }
    block.comments[i] = ("x%d is input %d%s."):format(
      i,
      i,
      range and (", from %g to %g"):format(range[1], range[2]) or ""
    )
  end
  for o = 1, value.outputs do
    block.pins[value.inputs + o] = "y" .. o
    block.drives[o] = { ends = { "y" .. o }, order = 0, terms = { [0] = o } }
  end
  if language ~= "c" then
    table.insert(block.comments, "The y pins are the outputs. All are voltages against ground.")
  end
  if value.source then table.insert(block.comments, "From " .. value.source) end
  return block
end

--- The text of an export.
---@param value any
---@param language "c"|"spice"|"veriloga"
---@param name string
---@return string
function export.text(value, language, name)
  if not model.is(value) and check.kind(value) ~= "device" then
    check.fail("only a model or a device can be exported, got %s", check.describe(value))
  end
  local block = (model.is(value) and of_model or require "luadyne.format.export.device")(value, language)
  block.name = identifier(name, language)
  table.insert(block.comments, 1, ("%s: a %s, written by luadyne."):format(block.name, check.kind(value)))
  for k, text in ipairs(block.comments) do
    block.comments[k] = comment(text)
  end
  return require("luadyne.format.export." .. language)(block)
end

return export
