-- ld.read: a data file as a table.
local check = require "luadyne.base.check"
local sheet = require "luadyne.format.sheet"
local text = require "luadyne.format.text"

local read = {}

---@class ld.ReadOptions
---@field format? "csv"|"mdm"|"citi"|"mdif"|"raw" found from the text, or else the file's name
---@field separator? string between a CSV file's cells: `","`, `";"`, `"\t"`, `"|"`, or `" "` for any run of blanks
---@field decimal? string a CSV file's decimal mark, `"."` or `","`
---@field skip? integer lines to pass over at the top of a CSV file
---@field header? boolean whether the first line after those, and after any comments, names the columns
---@field block? string the name of the MDIF blocks or the CITIfile package to read, in place of the first; or the name
---or number of a workbook's sheet, a raw file's plot or EasyEXPERT's record

local EXTENSIONS = {
  mdm = "mdm",
  citi = "citi",
  cti = "citi",
  mdif = "mdif",
  mdf = "mdif",
  csv = "csv",
  xlsx = "csv",
  ts = "touchstone",
}

-- Delimited text that is more than one block of rows.
local INSTRUMENTS = { "luadyne.format.instrument.easyexpert", "luadyne.format.instrument.utracer" }

--- A file's lines: its text, a workbook's sheet, or the bytes of a binary raw file.
---@param path string
---@param block? string
---@return ld.Lines
function read.open(path, block)
  if block ~= nil then check.is(block, "string", "block") end
  local bytes = text.bytes(path)
  if bytes:find "^PK\3\4" then return require("luadyne.format.workbook").open(bytes, path, block) end
  local is_binary = bytes:find "^\xFF?\xFE?T\0?i\0?t\0?l\0?e\0?:"
    and require("luadyne.format.raw").end_of_binary_header(bytes, 1)
  local lines = text.lines(is_binary and bytes or text.decode(bytes, path), path)
  lines.is_binary = is_binary and true
  return lines
end

--- The format that a file's text or name shows, if any.
---@param lines ld.Lines
---@return string?
function read.format(lines)
  if lines.is_binary then return "raw" end
  local extension = lines.path:lower():match "%.(%w+)$" or ""
  local start = "\n"
    .. lines.content
      :sub(1, text.GLANCE)
      :upper()
      :gsub("%s+", function(blanks) return blanks:find "\n" and "\n" or " " end)
  return (start:find "\nBEGIN_HEADER[\n;]" and "mdm")
    or (start:find "\nCITIFILE A" and "citi")
    or ((start:find "\nNO%. VARIABLES: ?%d" or extension == "raw" and start:find "\nPLOTNAME:") and "raw")
    or EXTENSIONS[extension]
    or (extension:find "^[syzhg]%d+p$" and "touchstone")
    or (start:find "\nBEGIN [^\n]*\n[%%#]" and "mdif")
    or nil
end

---@param options any
---@return ld.ReadOptions
local function checked(options)
  options = check.optional(options, { "format", "separator", "decimal", "skip", "header", "block" })
  if options.format ~= nil then check.choice(options.format, { "csv", "mdm", "citi", "mdif", "raw" }, "format") end
  if options.separator ~= nil then check.choice(options.separator, { ",", ";", "\t", "|", " " }, "separator") end
  if options.decimal ~= nil then check.choice(options.decimal, { ".", "," }, "decimal mark") end
  if options.skip ~= nil then check.integer(options.skip, 0, 1 << 30, "skip") end
  if options.header ~= nil then check.is(options.header, "boolean", "header") end
  return options
end

--- The reader of delimited text: an instrument's own, or the general one.
---@param lines ld.Lines
---@param options ld.ReadOptions
---@return { read: fun(lines: ld.Lines, options: ld.ReadOptions): ld.Sheet }
local function delimited_reader(lines, options)
  lines:skip(options.skip or 0)
  for _, module in ipairs(options.header ~= false and INSTRUMENTS or {}) do
    if require(module).recognises(lines) then return require(module) end
  end
  return require "luadyne.format.csv"
end

--- The table in a file's lines.
---@param lines ld.Lines
---@param options ld.ReadOptions
---@return ld.Table
function read.table(lines, options)
  if lines.content:find '^{"format": "luadyne",' then lines:fail "ld.save wrote this file: ld.load opens it" end
  local format = not lines.is_binary and options.format or read.format(lines) or "csv"
  if format == "touchstone" then lines:fail "this is a Touchstone file: ld.network.read opens it" end
  local reader = format == "csv" and delimited_reader(lines, options) or require("luadyne.format." .. format)
  return sheet.table(reader.read(lines, options), lines.path)
end

--- `t = ld.read(path, options)`
---
--- Reads a table from CSV or other delimited text, an `.xlsx` workbook, the exports of EasyEXPERT, the uTracer,
--- LTspice, Xyce or a digitiser, a SPICE raw file, an IC-CAP MDM file, a CITIfile or an MDIF file. A stepped variable
--- is a column. The encoding, the separator, the decimal mark and the header are found from the file; where it is
--- ambiguous, the error names the line and the option that settles it. SI prefixes are removed, so a column headed
--- `Id (mA)` is `t.id`, in amperes. Columns with no name are `c1`, `c2`, ... Empty cells and an instrument's overflow
--- values become NaN, which no fit accepts, and are reported in `t.warnings` with their lines.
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
function read.file(path, options)
  options = checked(options)
  return read.table(read.open(path, options.block), options)
end

return read
