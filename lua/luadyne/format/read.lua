-- ld.read: a data file as a table.
local check = require "luadyne.base.check"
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

local EXTENSIONS =
  { mdm = "mdm", citi = "citi", cti = "citi", mdif = "mdif", mdf = "mdif", csv = "csv", ts = "touchstone" }

--- The format that a file's text or name shows, if any.
---@param lines ld.Lines
---@return string?
function read.format(lines)
  local extension = lines.path:lower():match "%.(%w+)$" or ""
  local start = "\n"
    .. lines.content:sub(1, 1 << 16):upper():gsub("%s+", function(blanks) return blanks:find "\n" and "\n" or " " end)
  return (start:find "\nBEGIN_HEADER[\n;]" and "mdm")
    or (start:find "\nCITIFILE A" and "citi")
    or EXTENSIONS[extension]
    or (extension:find "^[syzhg]%d+p$" and "touchstone")
    or (start:find "\nBEGIN [^\n]*\n[%%#]" and "mdif")
    or nil
end

--- The table in a file's text.
---@param lines ld.Lines
---@param options ld.ReadOptions
---@return ld.Table
function read.table(lines, options)
  options = check.optional(options, { "format", "separator", "decimal", "skip", "header", "block" })
  if options.format ~= nil then check.choice(options.format, { "csv", "mdm", "citi", "mdif" }, "format") end
  if options.separator ~= nil then check.choice(options.separator, { ",", ";", "\t", "|", " " }, "separator") end
  if options.decimal ~= nil then check.choice(options.decimal, { ".", "," }, "decimal mark") end
  if options.skip ~= nil then check.integer(options.skip, 0, 1 << 30, "skip") end
  if options.header ~= nil then check.is(options.header, "boolean", "header") end
  if options.block ~= nil then check.is(options.block, "string", "block") end
  if lines.content:find '^{"format": "luadyne",' then lines:fail "ld.save wrote this file: ld.load opens it" end
  local format = options.format or read.format(lines) or "csv"
  if format == "touchstone" then lines:fail "this is a Touchstone file: ld.network.read opens it" end
  return sheet.table(require("luadyne.format." .. format).read(lines, options), lines.path)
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
function read.file(path, options) return read.table(text.lines(text.read(path), path), options) end

return read
