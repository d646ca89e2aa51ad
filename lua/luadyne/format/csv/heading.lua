-- The name and the unit in a header's cell.
local quantity = require "luadyne.data.quantity"
local text = require "luadyne.format.text"

local heading = {}

local OWN_UNITS = { v = "V", i = "A" }
local LONGEST_UNIT = 30

-- Units that are not known and yet look scaled: "pf", "kO", "k" alone, "aF" and "1e-3 A".
local SCALED = { "^[fpnumkKMG][fhoORF]?$", "^[Mm]eg$", "^a[AF]$", "%d[eE][-+]?%d", "10%^" }
local PLAIN_SIGNS = { "°", "²", "³", "·", "√", "\u{3A9}", "\u{2126}", "℃" }

--- Whether a unit that is not known may hide a factor. So may any that a code page has garbled, as kΩ into k? or kê.
---@param symbol string
---@return boolean
local function may_be_scaled(symbol)
  for _, pattern in ipairs(SCALED) do
    if symbol:find(pattern) then return true end
  end
  local rest = symbol
  for _, sign in ipairs(PLAIN_SIGNS) do
    rest = rest:gsub(sign, "")
  end
  return rest:find "[\128-\255]" ~= nil
    or rest:find "%?%a" ~= nil
    or rest:find "%a%?" ~= nil
    or quantity.may_have_prefix(symbol)
end

---@class heading.Style what the header's cells show of their writer
---@field nodes? boolean one is a simulator's probe, such as "V(out)"
---@field units? boolean one has a unit that cannot be a node

--- Whether what is in the bracket of "V(...)" or "I(...)" is a unit. "V(mV)" has one, but "V(uv)" may well be a node.
---@param name string
---@param symbol string
---@param style heading.Style
---@return boolean
local function is_own_unit(name, symbol, style)
  if style.nodes and not symbol:find "^%U*%u$" then return false end
  if name:lower() == "v" and symbol:find "^%l+v$" and not style.units then return false end
  return quantity.doubt(symbol) ~= nil or quantity.unit(text.trim(symbol)) == OWN_UNITS[name:lower()]
end

--- Splits "Id (mA)" or "Id[mA]". The bracket of "V(out)", "V(a)" or "S(1,1)" is part of the name.
---@param cell string
---@param style heading.Style
---@return string name
---@return string? symbol
local function name_and_symbol(cell, style)
  local name, symbol = cell:match "^(.+)[%[(]([^%[%]()]+)[%])]$"
  if not name or #symbol > LONGEST_UNIT then return cell end
  local is_unit = name:find "%s$" or quantity.doubt(symbol) or quantity.unit(text.trim(symbol))
  if OWN_UNITS[name:lower()] then is_unit = is_own_unit(name, symbol, style) end
  if is_unit then return text.trim(name), text.trim(symbol) end
  return cell
end

---@param cells string[]
---@return heading.Style
function heading.style(cells)
  local style = {}
  for _, cell in ipairs(cells) do
    if select(2, name_and_symbol(cell, {})) then
      style.units = true
    else
      style.nodes = style.nodes
        or cell:find "^[VvIi]%a?%(.+%)$" ~= nil and not select(2, name_and_symbol(cell, { units = true }))
    end
  end
  return style
end

--- The name, unit and power of ten that a header's cell gives its column.
---@param cell string
---@param style heading.Style
---@param below? string the cell in a line of units
---@return table column
function heading.column(cell, style, below)
  if cell:find "^'" and not cell:find "^'[^']+'$" then
    local name, unit = (cell:sub(-1) == "]" and cell or ""):match "^'(.*) %[(.*)%]$"
    return { name = name or cell:sub(2), unit = unit, power = 0, literal = true }
  end
  cell = cell:gsub("\u{FF08}", "("):gsub("\u{FF09}", ")")
  local name, symbol = name_and_symbol(text.trim(cell:match "^'(.*)'$" or cell), style)
  below = below and text.trim(below:match "^[%[(](.*)[%])]$" or below)
  if below and below ~= "" and below ~= "-" then symbol = below end
  local unit, power = quantity.unit(symbol or "")
  local unscaled = symbol and not unit and not symbol:find "=" and may_be_scaled(symbol)
  return { name = name, unit = unit or symbol, power = power or 0, symbol = symbol, unscaled = unscaled }
end

return heading
