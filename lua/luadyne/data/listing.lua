-- A table as the prompt prints it: its first and last rows, in as many columns as fit.
local MOST_ROWS, FIRST_ROWS = 8, 5
local WIDEST_CELL, WIDEST_LINE = 28, 100 -- characters
local MOST_NAMED = 30 -- of the columns that do not fit

---@param text string
---@return integer
local function width_of(text) return utf8.len(text) or #text end

---@param value number|ld.Complex|string
---@return string
local function show(value)
  if value ~= value then return "-" end
  local text = type(value) == "number" and ("%.6g"):format(value) or tostring(value):gsub("%c", " ")
  if (utf8.len(text) or 0) <= WIDEST_CELL then return text end
  return text:sub(1, utf8.offset(text, WIDEST_CELL - 2) - 1) .. "..."
end

--- A column's heading, and then the rows that are shown.
---@param column ld.TableColumn
---@param rows integer
---@return string[]
local function cells_of(column, rows)
  local cells = { show(column.unit and ("%s (%s)"):format(column.name, column.unit) or column.name) }
  local skipped = math.max(rows - MOST_ROWS, 0)
  for k = 1, rows - skipped do
    cells[k + 1] = show(column.values[k > FIRST_ROWS and k + skipped or k])
  end
  if skipped > 0 then cells[FIRST_ROWS + 2] = "..." end
  return cells
end

---@param columns ld.TableColumn[]
---@param rows integer
---@return string
return function(columns, rows)
  local lines, hidden, used = {}, {}, 0
  for _, column in ipairs(columns) do
    local cells, width = cells_of(column, rows), 0
    for _, cell in ipairs(cells) do
      width = math.max(width, width_of(cell) + 2)
    end
    used = used + width
    if used > WIDEST_LINE then
      table.insert(hidden, cells[1])
    else
      for k, cell in ipairs(cells) do
        lines[k] = (lines[k] or "") .. (" "):rep(width - width_of(cell)) .. cell
      end
    end
  end
  table.insert(lines, 1, ("table of %d row%s"):format(rows, rows == 1 and "" or "s"))
  if #hidden > MOST_NAMED then hidden[MOST_NAMED + 1] = "..." end
  if #hidden > 0 then
    table.insert(lines, "  and " .. table.concat(hidden, ", ", 1, math.min(#hidden, MOST_NAMED + 1)))
  end
  return table.concat(lines, "\n")
end
