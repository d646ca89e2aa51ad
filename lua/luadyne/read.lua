-- ld.read: a data file as a table.
local check = require "luadyne.check"
local sheet = require "luadyne.format.sheet"
local text = require "luadyne.format.text"

local read = {}

---@class ld.ReadOptions
---@field format? "csv"|"mdm"|"citi"|"mdif" found from the text, or else the file's name
---@field separator? string between a CSV file's cells: `","`, `";"`, `"\t"`, `"|"`, or `" "` for any run of blanks
---@field decimal? string a CSV file's decimal mark, `"."` or `","`
---@field skip? integer lines to pass over at the top of a CSV file
---@field header? boolean whether the first line after those, and after any comments, names the columns
---@field block? string the name of the MDIF blocks or the CITIfile package to read, in place of the first

local EXTENSIONS = { mdm = "mdm", citi = "citi", cti = "citi", mdif = "mdif", mdf = "mdif" }

---@param content string
---@param path string
---@return string
local function format_of(content, path)
  local start, extension = "\n" .. content:sub(1, 1 << 16):upper():gsub("%s*\n%s*", "\n"), path:lower():match "%.(%w+)$"
  if extension == "csv" or extension == "tsv" then return "csv" end
  if extension and (extension == "ts" or extension:find "^s%d+p$") then
    text.fail(path, 1, "this is a Touchstone file: ld.network.read opens it")
  end
  if start:find "\nBEGIN_HEADER\n" then return "mdm" end
  if start:find "\nCITIFILE%s" then return "citi" end
  return EXTENSIONS[extension] or (start:find "\nBEGIN[ \t][^\n]*\n[%%#]" and "mdif") or "csv"
end

--- The columns of a file, with the line of each row.
---@param path string
---@param options ld.ReadOptions
---@return ld.Sheet
function read.sheet(path, options)
  check.options(options, { "format", "separator", "decimal", "skip", "header", "block" }, "the options")
  if options.format ~= nil then check.choice(options.format, { "csv", "mdm", "citi", "mdif" }, "format") end
  if options.separator ~= nil then check.choice(options.separator, { ",", ";", "\t", "|", " " }, "separator") end
  if options.decimal ~= nil then check.choice(options.decimal, { ".", "," }, "decimal mark") end
  if options.skip ~= nil then check.integer(options.skip, 0, 1 << 30, "skip") end
  if options.header ~= nil then check.is(options.header, "boolean", "header") end
  if options.block ~= nil then check.is(options.block, "string", "block") end
  local content = text.read(path)
  return require("luadyne.format." .. (options.format or format_of(content, path))).read(
    text.lines(content, path),
    options
  )
end

--- `t = ld.read(path, options)`
---
--- Reads a CSV or other delimited text file, an IC-CAP MDM file, a CITIfile or an MDIF file as a table. The encoding,
--- the separator, the decimal mark and the header are found from the file; where it is ambiguous, the error names
--- the line and the option that settles it. SI prefixes are removed, so a column headed `Id (mA)` is `t.id`, in
--- amperes. Columns with no name are `c1`, `c2`, ... Empty cells and an instrument's overflow values become NaN,
--- which no fit accepts, and are reported in `t.warnings` with their lines.
---
--- ```lua
--- local file = assert(io.open("iv.csv", "w"))
--- file:write("Vd (V);Id (mA)\n0,5;1,25\n1,0;2,5\n"):close()
--- local t = ld.read("iv.csv")
--- print(t.vd, t.id)
--- ```
---@param path string
---@param options? ld.ReadOptions
---@return ld.Table
function read.file(path, options) return sheet.table(read.sheet(path, options == nil and {} or options), path) end

return read
