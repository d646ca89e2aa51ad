-- Text files, however they were saved: the one place where bytes become UTF-8 with "\n" line ends.
local check = require "luadyne.base.check"
local context = require "luadyne.base.context"
local core = require "luadyne.core.format"
local limits = require "luadyne.base.limits"

local text = {}

text.GLANCE = 1 << 16 -- bytes at the start of a file, within which its format must show

local BYTES_PER_READ = 1 << 27 -- a fraction of a second, after which Ctrl-C is answered

-- What Windows-1252 puts at 0x80 to 0x9F, where Latin-1 has only control codes.
local WINDOWS =
  { utf8.codepoint("€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ", 1, -1) }

-- Each wide encoding's byte-order mark, its string.unpack format, and how ASCII text looks in it without a mark.
local WIDE = {
  { mark = "\xFF\xFE\0\0", unit = "<I4", unmarked = "^[^\0]\0\0\0[^\0]\0\0\0" },
  { mark = "\0\0\xFE\xFF", unit = ">I4", unmarked = "^\0\0\0[^\0]\0\0\0[^\0]" },
  { mark = "\xFF\xFE", unit = "<I2", unmarked = "^[^\0]\0[^\0]\0" },
  { mark = "\xFE\xFF", unit = ">I2", unmarked = "^\0[^\0]\0[^\0]" },
}

--- Raises for a fault at a line of a file.
---@param path string
---@param line integer
---@param format string
---@param ... any
function text.fail(path, line, format, ...) check.fail("%s:%d: %s", path, line, format:format(...)) end

--- The number of the line that holds a position.
---@param content string
---@param position integer
---@return integer
function text.line_at(content, position)
  local line, stop = 1, content:find("\n", 1, true)
  while stop and stop < position do
    line, stop = line + 1, content:find("\n", stop + 1, true)
  end
  return line
end

---@param bytes string
---@param unit string
---@return string decoded as far as it is valid
---@return boolean valid
local function from_wide(bytes, unit)
  local pieces, codes, position, size = {}, {}, 1, unit:packsize()
  while position + size - 1 <= #bytes do
    local code, after = unit:unpack(bytes, position)
    if size == 2 and code >> 10 == 0x36 and after < #bytes then -- a surrogate pair
      local low = unit:unpack(bytes, after)
      if low >> 10 ~= 0x37 then break end
      code, after = 0x10000 + ((code & 0x3FF) << 10 | low & 0x3FF), after + 2
    end
    if code > 0x10FFFF or code >> 11 == 0x1B then break end
    codes[#codes + 1], position = code, after
    if #codes == 4096 then
      pieces[#pieces + 1], codes = utf8.char(table.unpack(codes)), {}
    end
  end
  return table.concat(pieces) .. utf8.char(table.unpack(codes)), position > #bytes
end

--- A run of bytes above 127 that is not UTF-8 is taken as Windows-1252.
---@param bytes string
---@return string
local function from_narrow(bytes)
  local pieces, copied, first = {}, 0, core.beyond_ascii(bytes, 1)
  while first do
    local run = bytes:match("^[\128-\255]+", first)
    if not utf8.len(run) then
      local converted = run:gsub(".", function(byte) return utf8.char(WINDOWS[byte:byte() - 127] or byte:byte()) end)
      pieces[#pieces + 1] = bytes:sub(copied + 1, first - 1) .. converted
      copied = first + #run - 1
    end
    first = core.beyond_ascii(bytes, first + #run)
  end
  return copied == 0 and bytes or table.concat(pieces) .. bytes:sub(copied + 1)
end

---@param bytes string
---@param path string
---@return string
local function to_utf8(bytes, path)
  for _, encoding in ipairs(WIDE) do
    if bytes:sub(1, #encoding.mark) == encoding.mark or bytes:find(encoding.unmarked) then
      local content, valid = from_wide(bytes, encoding.unit)
      if valid then return content end
      text.fail(path, text.line_at(content, #content + 1), "the UTF-16 or UTF-32 text is damaged or cut short")
    end
  end
  return from_narrow(bytes)
end

---@param path string
---@return string
function text.bytes(path)
  if check.is(path, "string", "the file's name"):find("\0", 1, true) then
    check.fail("a file's name cannot hold NUL")
  end
  local file <close>, message = io.open(path, "rb")
  if not file then check.fail("cannot read %s", message) end
  local _, unreadable = file:read(0)
  if unreadable then check.fail("cannot read %s: %s", path, unreadable) end
  local size, pieces, total = file:seek "end" or 0, {}, 0 -- a pipe has no size, so count as well
  file:seek "set"
  repeat
    if math.max(size, total) > limits.file_bytes then
      check.fail("%s is larger than the limit of %d bytes", path, limits.file_bytes)
    end
    local piece, failure = file:read(math.min(math.max(size - total, 1 << 16), BYTES_PER_READ))
    if failure then check.fail("cannot read %s: %s", path, failure) end
    pieces[#pieces + 1], total = piece, total + #(piece or "")
  until not piece
  return #pieces == 1 and pieces[1] or table.concat(pieces)
end

--- The text in a file's bytes, from UTF-8, UTF-16, UTF-32 or Windows-1252, without byte-order marks.
---@param bytes string
---@param path string
---@return string
function text.decode(bytes, path)
  if bytes:find "^PK\3\4" or bytes:find "^\xD0\xCF\x11\xE0" then
    text.fail(path, 1, "this is a workbook or an archive, not text; ld.read takes CSV, and .xlsx with no password")
  end
  local content = to_utf8(bytes, path)
  if content:find("\u{FEFF}", 1, true) or content:find("\r", 1, true) then content = core.tidy(content) end
  local last = #content
  while last > 0 and (content:byte(last) == 0 or content:byte(last) == 26) do -- padding, and DOS's end-of-file mark
    last = last - 1
  end
  if last < #content then content = content:sub(1, last) end
  local zero = content:find("\0", 1, true)
  if zero then text.fail(path, text.line_at(content, zero), "this is not a text file: it holds a NUL byte") end
  return content
end

---@param path string
---@return string
function text.read(path) return text.decode(text.bytes(path), path) end

--- Without blanks at either end, no-break spaces included.
---@param line string
---@return string
function text.trim(line)
  if line:find("\u{A0}", 1, true) then line = line:gsub("\u{A0}", " ") end
  local first = line:find "%S"
  return first and line:match(".*%S", first) or ""
end

--- The words of a line, parted by blanks or semicolons.
---@param line string
---@return string[]
function text.words(line)
  local words = {}
  for word in line:gmatch "[^%s;]+" do
    words[#words + 1] = word
  end
  return words
end

--- The start of a text, short enough for a message.
---@param line string
---@return string
function text.excerpt(line)
  local stop = utf8.offset(line, 42)
  return ((stop and line:sub(1, utf8.offset(line, 38) - 1) .. "..." or line):gsub("%c", " "))
end

--- The lines of a text, for formats that are made of words. `number` is that of the line last given.
---@class ld.Lines
---@field path string
---@field number integer
---@field warnings string[]
---@field verbatim? boolean `!` does not begin a comment
---@field separator? string between the cells of a workbook's rows
---@field is_binary? boolean the content is the bytes of a binary raw file
local Lines = {}
Lines.__index = Lines

---@param content string
---@param path string
---@return ld.Lines
function text.lines(content, path)
  return setmetatable({ content = content, path = path, position = 1, number = 0, warnings = {} }, Lines)
end

--- The next line that is not blank, trimmed and without its `!` comment; then that comment. Nil at the end.
---@param with_comments? boolean also give lines that are only a comment, as ""
---@return string? line
---@return string? comment
function Lines:next(with_comments)
  local content = self.content
  while self.position <= #content do
    local stop = content:find("\n", self.position, true) or #content + 1
    local line, comment = content:sub(self.position, stop - 1), nil
    self.position, self.number = stop + 1, self.number + 1
    local mark = not self.verbatim and line:find("!", 1, true)
    if mark and select(2, line:sub(1, mark):gsub('"', "")) % 2 == 0 then
      line, comment = line:sub(1, mark - 1), line:sub(mark + 1)
    end
    line = text.trim(line)
    if line ~= "" or (with_comments and comment) then return line, comment end
  end
end

--- Passes over lines, blank ones too.
---@param count integer
function Lines:skip(count)
  while self.number < count and self.position <= #self.content do
    self.position = (self.content:find("\n", self.position, true) or #self.content) + 1
    self.number = self.number + 1
  end
end

--- The next line, where the file must not end.
---@param awaited string
---@return string
function Lines:before(awaited) return self:next() or self:fail("the file ends before %s: it is cut short", awaited) end

--- Iterates over the lines before one that is a keyword, in any letter case.
---@param keyword string
---@return fun(): string?
function Lines:up_to(keyword)
  return function()
    local line = self:before(keyword)
    if #line ~= #keyword or line:upper() ~= keyword then return line end
  end
end

--- Passes over lines, such as titles, up to one whose capitals match a pattern.
---@param pattern string
---@param awaited string
function Lines:skip_to(pattern, awaited)
  repeat
    local line = self:before(awaited)
  until line:upper():find(pattern)
end

--- Warns if the text stops, with no line end, in a number that is only the start of the form of the two above it.
function Lines:check_ending()
  local forms = self.content:sub(-1000):gsub("%d", "0"):gsub("[-+]", "")
  local last, second, first = forms:reverse():match "^([0.eE]+)[^\n]*\n *([0.eE]+)[^\n]*\n *([0.eE]+)"
  if first and first == second and #first >= 6 and #last < #first and first:sub(-#last) == last then
    self.number = text.line_at(self.content, #self.content)
    self:warn "the file may be cut short within its last number"
  end
end

--- Calls a function whose failures may not know of the file, and puts the file and the line before those.
---@param f function
---@param ... any
---@return any
function Lines:within(f, ...)
  return context.within(function() return not self.failed and ("%s:%d"):format(self.path, self.number) end, f, ...)
end

---@param format string
---@param ... any
function Lines:warn(format, ...) check.warn(self.warnings, "%s:%d: %s", self.path, self.number, format:format(...)) end

---@param format string
---@param ... any
function Lines:fail(format, ...)
  self.failed = true
  text.fail(self.path, math.max(self.number, 1), format, ...)
end

--- The words of a list that has spaces between them.
---@param words string
---@return table<string, boolean>
function text.word_set(words)
  local set = {}
  for word in words:gmatch "%S+" do
    set[word] = true
  end
  return set
end

return text
