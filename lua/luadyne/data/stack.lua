-- Curves that lie side by side, put one under another.
local check = require "luadyne.base.check"
local quantity = require "luadyne.data.quantity"

local stack = {}

---@class stack.Group a column to be made
---@field name string
---@field unit? string
---@field parts any[] for each curve, a column or one value
---@field shared? boolean it does not tell whether a curve has a point in a row

--- The groups that labels give: one for each name that all of them set, as in "Vg = 1 V".
---@param labels string[]
---@return stack.Group[]
function stack.settings(labels)
  local groups, by_name = {}, {}
  for curve, label in ipairs(labels) do
    for _, setting in ipairs(quantity.settings(label)) do
      if curve == 1 and not by_name[setting.name] then
        by_name[setting.name] = { name = setting.name, unit = setting.unit, parts = {}, shared = true }
        groups[#groups + 1] = by_name[setting.name]
      end
      local group = by_name[setting.name]
      if group and #group.parts == curve - 1 and type(setting.value) == "number" then
        group.parts[curve] = setting.value
      end
    end
  end
  for k = #groups, 1, -1 do
    if #groups[k].parts < #labels then table.remove(groups, k) end
  end
  return groups
end

--- Adds the labels' settings to the groups, and then the labels themselves as `curve`.
---@param groups stack.Group[]
---@param labels string[]
---@return stack.Group[] groups
function stack.labelled(groups, labels)
  local added, numbers, taken = stack.settings(labels), {}, {}
  for curve, label in ipairs(labels) do
    if #numbers == curve - 1 then numbers[curve] = label:find "^[-+.%d]+$" and tonumber(label) or nil end
  end
  added[#added + 1] = { name = "curve", parts = #numbers == #labels and numbers or labels, shared = true }
  for _, group in ipairs(groups) do
    taken[group.name] = true
  end
  for _, group in ipairs(added) do
    while taken[group.name] do
      group.name = group.name .. "_label"
    end
    taken[group.name] = true
    groups[#groups + 1] = group
  end
  return groups
end

-- How a column's name may tell its curve, with the stem and the label as captures.
local LABELLED = {
  "^(.-)%s*[%[(]([^%[(]+=.*)[%])]$", -- Id (Vg=1)
  "^(.-)[%s@]*%f[%w_](%a[%w_]*%s*=.+)$", -- Id @ Vg=1
  "^(.-%S)%s*[%[(](%d+)[%])]$", -- DrainI(1)
  "^(.+)_(%d+)$", -- X_2, as a reader names a second X
}

---@param name string
---@param names table<string, any>
---@return string stem
---@return string? label
local function split(name, names)
  if names[name .. "_2"] then return name, "1" end
  for _, pattern in ipairs(LABELLED) do
    local stem, label = name:match(pattern)
    if stem then return stem == "" and "value" or stem, label end
  end
  return name
end

--- The groups that the columns' names show; nil if they show no curves.
---@param columns ld.TableColumn[]
---@param names table<string, any> a key for each column
---@return stack.Group[]?
function stack.by_names(columns, names)
  local uses, groups, by_stem, labels = {}, {}, {}, nil
  for _, column in ipairs(columns) do
    local stem, label = split(column.name, names)
    uses[stem] = (uses[stem] or 0) + (label and 1 or 0)
  end
  for _, column in ipairs(columns) do
    local stem, label = split(column.name, names)
    local unit = column.unit ~= label and column.unit or nil
    if not label or uses[stem] < 2 then
      groups[#groups + 1] = { name = column.name, unit = column.unit, whole = column.values, parts = {}, shared = true }
    else
      if not by_stem[stem] then
        by_stem[stem] = { name = stem, unit = unit, parts = {}, labels = {} }
        groups[#groups + 1] = by_stem[stem]
      end
      if unit ~= by_stem[stem].unit then check.fail("the columns of '%s' differ in their units", stem) end
      table.insert(by_stem[stem].parts, column.values)
      table.insert(by_stem[stem].labels, label)
      labels = labels or by_stem[stem].labels
    end
  end
  if not labels then return nil end
  for _, group in ipairs(groups) do
    if group.labels and table.concat(group.labels, "\n") ~= table.concat(labels, "\n") then
      check.fail("the columns of '%s' are not for the same curves as the others: name the columns to stack", group.name)
    end
    for curve = 1, group.whole and #labels or 0 do
      group.parts[curve] = group.whole
    end
  end
  return stack.labelled(groups, labels)
end

--- The group that one entry of `stack` asks for.
---@param find fun(name: any): ld.TableColumn
---@param name string
---@param given any
---@param curves integer
---@return stack.Group
local function group_of(find, name, given, curves)
  local group = { name = name, parts = {}, shared = type(given) == "string" or type(given[1]) == "number" }
  if type(given) ~= "string" and #given ~= curves then
    check.fail("'%s' has %d entries for %d curves", name, #given, curves)
  end
  for curve = 1, curves do
    local entry = type(given) == "string" and given or given[curve]
    local column = type(entry) == "number" and { values = entry } or find(entry)
    if curve > 1 and column.unit ~= group.unit then check.fail("the columns of '%s' differ in their units", name) end
    group.unit = column.unit
    group.parts[curve] = column.values
  end
  return group
end

--- The groups that the argument of `stack` lists.
---@param find fun(name: any): ld.TableColumn
---@param wanted any
---@return stack.Group[]
function stack.by_request(find, wanted)
  local curves, groups = 0, {}
  for name, given in pairs(check.is(wanted, "table", "the columns")) do
    check.is(name, "string", "a column's name")
    local is_list = type(given) ~= "string" and check.kind(given) ~= "array"
    if is_list and type(check.list(given, check.describe(name))[1]) == "string" then
      curves = math.max(curves, #given)
    end
  end
  if curves == 0 then check.fail "some entry must list a column for each curve, as id = { 'I1', 'I2' } does" end
  for k, name in ipairs(check.sorted_keys(wanted)) do
    groups[k] = group_of(find, name, wanted[name], curves)
  end
  return groups
end

---@param part any
---@param row integer
---@return number|string|ld.Complex
local function cell(part, row)
  if type(part) == "number" or type(part) == "string" then return part end
  return part[row]
end

--- Whether a curve has anything in a row. A short one ends in empty cells.
---@param groups stack.Group[]
---@param curve integer
---@param row integer
---@return boolean
local function has_point(groups, curve, row)
  for _, group in ipairs(groups) do
    if not group.shared then
      local value = cell(group.parts[curve], row)
      if type(value) == "table" then value = value.re end
      if value == value and value ~= "" then return true end
    end
  end
  return false
end

---@param groups stack.Group[]
---@param rows integer
---@return ld.TableColumn[] columns
---@return integer[] origins the row that each new one came from
function stack.columns(groups, rows)
  local columns, origins = {}, {}
  for k, group in ipairs(groups) do
    columns[k] = { name = group.name, unit = group.unit, values = {} }
  end
  for curve = 1, #groups[1].parts do
    for row = 1, rows do
      if has_point(groups, curve, row) then
        origins[#origins + 1] = row
        for k, group in ipairs(groups) do
          columns[k].values[#origins] = cell(group.parts[curve], row)
        end
      end
    end
  end
  return columns, origins
end

return stack
