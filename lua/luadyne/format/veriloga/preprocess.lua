-- Writes out a Verilog-A file's inclusions, conditionals and macros.
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local macros = require "luadyne.format.veriloga.macros"
local standard = require "luadyne.format.veriloga.standard"
local text = require "luadyne.format.text"
local tokens = require "luadyne.format.veriloga.tokens"

local preprocess = {}

--- A file's tokens, as the parser reads them. Those of a macro have the place where it was used.
---@class veriloga.Source
---@field words string[]
---@field places integer[]
---@field kinds table<string, string> of each word
---@field files veriloga.File[]
---@field place integer of what is being read, for an error's message
---@field macros table<string, { body: string[], formals: table<string, integer>?, count: integer?, fixed: boolean? }>
---@field folders string[] where inclusions are sought, after the including file's own
---@field work integer the tokens looked at so far

--- A list of tokens being read: a file's, or a macro's with its arguments put in.
---@class veriloga.Stream
---@field words string[]
---@field at integer the next token
---@field file integer
---@field place? integer of the macro's use
---@field depth integer of macros
---@field inclusions integer
---@field open integer the conditionals whose `endif is still to come

local expand

---@param source veriloga.Source
---@param count integer
local function spend(source, count)
  source.work = source.work + count
  if source.work > limits.macro_tokens then
    check.fail("with its macros and inclusions written out, a file is limited to %d tokens", limits.macro_tokens)
  end
end

---@param stream veriloga.Stream
---@param awaited string
---@return string
local function take(stream, awaited)
  stream.at = stream.at + 1
  return stream.words[stream.at - 1] or check.fail("%s is missing", awaited)
end

---@param stream veriloga.Stream
---@return string
local function take_name(stream)
  local name = take(stream, "a macro's name")
  return name:find "^[%a_]" and name or check.fail("expected a macro's name, got %s", check.describe(name))
end

--- Passes over an arm that is not compiled, and gives the directive that ends it.
---@param stream veriloga.Stream
---@return string
local function skip_arm(stream)
  local depth = 0
  while true do
    local word = take(stream, "`endif")
    if word == "`ifdef" or word == "`ifndef" then
      depth = depth + 1
    elseif depth == 0 and (word == "`else" or word == "`elsif" or word == "`endif") then
      return word
    elseif word == "`endif" then
      depth = depth - 1
    end
  end
end

---@type table<string, fun(source: veriloga.Source, stream: veriloga.Stream, directive: string)>
local DIRECTIVES = {}

function DIRECTIVES.ifdef(source, stream, directive)
  local taken = (source.macros[take_name(stream)] ~= nil) == (directive == "ifdef")
  while not taken do
    local ending = skip_arm(stream)
    if ending == "`endif" then return end
    taken = ending == "`else" or source.macros[take_name(stream)] ~= nil
  end
  stream.open = stream.open + 1
end
DIRECTIVES.ifndef = DIRECTIVES.ifdef

function DIRECTIVES.endif(_, stream, directive)
  if stream.open == 0 then check.fail("`%s has no `ifdef", directive) end
  stream.open = stream.open - 1
  local ending = "`" .. directive
  while ending ~= "`endif" do
    ending = skip_arm(stream)
  end
end
DIRECTIVES["else"] = DIRECTIVES.endif
DIRECTIVES.elsif = DIRECTIVES.endif

---@param source veriloga.Source
---@param name string
---@param macro table?
local function set_macro(source, name, macro)
  if not (source.macros[name] and source.macros[name].fixed) then source.macros[name] = macro end
end

function DIRECTIVES.undef(source, stream) set_macro(source, take_name(stream), nil) end

function DIRECTIVES.define(source, stream)
  local name, macro = take_name(stream), { body = {} }
  if stream.words[stream.at] == "`(" then
    macro.formals = {}
    macro.count = 0
    while take(stream, "')'") ~= ")" do
      if stream.words[stream.at] ~= ")" then
        macro.count = macro.count + 1
        macro.formals[take_name(stream)] = macro.count
      end
    end
  end
  local words, first = stream.words, stream.at
  while words[stream.at] and words[stream.at] ~= "\n" do
    stream.at = stream.at + 1
  end
  table.move(words, first, stream.at - 1, 1, macro.body)
  take(stream, "the end of a macro")
  set_macro(source, name, macro)
end

---@param source veriloga.Source
---@param file veriloga.File
---@param inclusions integer
local function read_file(source, file, inclusions)
  table.insert(source.files, file)
  local words = tokens.of(file.content)
  spend(source, #words + #file.content // 100 + 10) -- so that an empty file is not free
  expand(source, { words = words, at = 1, file = #source.files, depth = 0, inclusions = inclusions, open = 0 })
end

function DIRECTIVES.include(source, stream)
  local name = take(stream, "a file's name"):match '^"(.+)"$' or check.fail "`include takes a file's name in quotes"
  if stream.inclusions >= limits.inclusion then check.fail("inclusions are nested over %d deep", limits.inclusion) end
  local own = source.files[stream.file].path:match "^(.*)/" or "."
  for _, folder in ipairs { own, table.unpack(source.folders) } do
    local path = name:find "^/" and name or folder .. "/" .. name
    local file = io.open(path)
    if file then
      file:close()
      return read_file(source, { path = path, content = text.read(path) }, stream.inclusions + 1)
    end
  end
  local content = standard.HEADERS[name] or check.fail("cannot find '%s'; the option `include` lists folders", name)
  read_file(source, { path = name, content = content, built_in = true }, stream.inclusions + 1)
end

---@param source veriloga.Source
---@param stream veriloga.Stream
---@param name string
local function use_macro(source, stream, name)
  local macro = source.macros[name] or check.fail("the macro `%s is not defined; the option `define` can do that", name)
  if stream.depth >= limits.nesting then check.fail("macros are nested over %d deep, at `%s", limits.nesting, name) end
  local words = macro.body
  spend(source, #words + 1)
  if macro.formals then
    words = macros.call(macro, name, stream)
    spend(source, #words)
  end
  expand(source, {
    words = words,
    at = 1,
    file = stream.file,
    place = source.place,
    depth = stream.depth + 1,
    inclusions = stream.inclusions,
    open = 0,
  })
end

---@param source veriloga.Source
---@param stream veriloga.Stream
function expand(source, stream)
  local words, written, places, kinds = stream.words, source.words, source.places, source.kinds
  local at, count, own_place, first_place = 1, #written, stream.place, tokens.place(stream.file, 0)
  while words[at] do
    local word, place = words[at], own_place or first_place + at
    at = at + 1
    if kinds[word] == "directive" then
      local name = word:sub(2)
      local handle = DIRECTIVES[name] or use_macro
      source.place = place
      stream.at = at
      handle(source, stream, name)
      at = stream.at
      count = #written
    else
      count = count + 1
      written[count] = word
      places[count] = place
    end
  end
  if stream.open > 0 then check.fail "`endif is missing" end
end

--- A source that has read nothing yet.
---@param define table<string, string> macros, which a file cannot change
---@param folders string[]
---@return veriloga.Source
function preprocess.new(define, folders)
  local source =
    { words = {}, places = {}, files = {}, macros = {}, folders = folders, work = 0, place = tokens.place(1, 1) }
  source.kinds = tokens.kinds()
  for _, name in ipairs(standard.MACROS) do
    source.macros[name] = { body = {} }
  end
  for name, body in pairs(define) do
    source.macros[name] = { body = tokens.of(body), fixed = true }
  end
  return source
end

---@param source veriloga.Source
---@param file veriloga.File
function preprocess.run(source, file) read_file(source, file, 0) end

return preprocess
