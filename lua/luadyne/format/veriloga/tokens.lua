-- Verilog-A text as a list of tokens, without its comments and attributes.
--
-- A `define ends in the token "\n", and its list of arguments opens with "`(". Whatever is no token becomes one of a
-- single character, so that only the text which is compiled need be valid.
local lpeg = require "lpeg"
local text = require "luadyne.format.text"

local tokens = {}

local P, R, S, Cc = lpeg.P, lpeg.R, lpeg.S, lpeg.Cc

local blank = S " \t\f\v\r" + "\u{A0}"
local continuation = "\\" * blank ^ 0 * "\n"
local letter = R("az", "AZ") + "_"
local name_part = letter + R "09" + "$"
local name = letter * name_part ^ 0
local digits = R "09" * (R "09" + "_") ^ 0
local mantissa = digits * ("." * digits ^ -1) ^ -1 + "." * digits
local number = mantissa * (S "eE" * S "+-" ^ -1 * digits) ^ -1 * name_part ^ 0
local quoted = '"' * ("\\" * P(1) + (1 - S '"\n')) ^ 0 * '"'
local operator = P "<+" + "<=" + ">=" + "==" + "!=" + "&&" + "||" + "**" + "<<" + ">>" + "'{"
local unclosed = (P "/*" + "(*" * -P ")") * P(1) ^ 0

local block_comment = "/*" * (1 - P "*/") ^ 0 * "*/"
local attribute = "(*" * -P ")" * (quoted + (1 - P "*)")) ^ 0 * "*)"
local line_comment = "//" * (1 - continuation - "\n") ^ 0
local passed_over = "`" * (P "timescale" + "default_discipline" + "default_transition" + "resetall") * (1 - P "\n") ^ 0
local gap = blank ^ 1 + continuation + line_comment + block_comment + attribute + passed_over

local word = name + number + S "`$" * name + quoted + operator + unclosed + (1 - P "\n")

--- The pattern for a whole text, which captures something of each token.
---@param capture fun(pattern: userdata, spelling: string?): userdata
---@return userdata
local function grammar(capture)
  local heading = capture(P "`define") * blank ^ 1 * capture(name) * capture(P "(" * -P "*", "`(") ^ -1
  local define = heading * (gap + capture(word)) ^ 0 * capture(P(0), "\n")
  return lpeg.Ct((gap + "\n" + define + capture(word)) ^ 0)
end

local SPELLINGS = grammar(function(pattern, spelling) return spelling and pattern * Cc(spelling) or lpeg.C(pattern) end)
local POSITIONS = grammar(function(pattern) return lpeg.Cp() * pattern end)

---@param content string
---@return string[]
function tokens.of(content) return SPELLINGS:match(content) end

local FIRST_LETTERS =
  { ["^[%a_]"] = "name", ["^%.?%d"] = "number", ["^%$."] = "system", ['^".'] = "string", ["^`"] = "directive" }

--- A table that gives the kind of any token, and remembers it.
---@return table<string, "name"|"number"|"system"|"string"|"directive"|"mark">
function tokens.kinds()
  local function classify(kinds, token)
    kinds[token] = "mark"
    for pattern, kind in pairs(FIRST_LETTERS) do
      if token:find(pattern) then kinds[token] = kind end
    end
    return kinds[token]
  end
  return setmetatable({}, { __index = classify })
end

---@class veriloga.File
---@field path string
---@field content string
---@field built_in? boolean

--- A place is the number of a file, and that of a token in it.
---@param file integer
---@param token integer
---@return integer
function tokens.place(file, token) return file << 32 | token end

--- A place as "path:line".
---@param files veriloga.File[]
---@param place integer
---@return string
function tokens.describe(files, place)
  local file = files[place >> 32]
  local position = POSITIONS:match(file.content)[place & 0xFFFFFFFF] or #file.content
  return ("%s:%d"):format(file.path, text.line_at(file.content, position))
end

return tokens
