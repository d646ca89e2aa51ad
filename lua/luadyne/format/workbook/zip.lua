-- The members of a zip archive. Its directory lies at its end, so a file that is cut short has none.
local core = require "luadyne.core.format"
local limits = require "luadyne.base.limits"
local text = require "luadyne.format.text"

local zip = {}

local LONGEST_COMMENT = 0xFFFF
local SEE_ZIP64 = 0xFFFFFFFF
local STORED, DEFLATED = 0, 8

-- Real workbooks unpack to under 50 times their size, and deflate's own limit is about 1,000.
local MOST_GROWTH, ALWAYS_ALLOWED = 200, 1 << 24

---@class ld.Archive
---@field bytes string
---@field path string
---@field allowed integer the most bytes that a part, or the text made from it, may have
---@field members table<string, table> by name in small letters
local Archive = {}
Archive.__index = Archive

---@param format string
---@param ... any
function Archive:fail(format, ...) text.fail(self.path, 1, format, ...) end

function Archive:damaged() self:fail "the workbook is damaged or cut short" end

--- Refuses a size that no real workbook of this length reaches.
---@param size number
function Archive:check_size(size)
  if size < 0 or size > self.allowed then
    self:fail("the workbook would unpack to more than %d bytes, the limit for a file of its size", self.allowed)
  end
end

--- The fields at an offset from the start.
---@param format string
---@param offset integer
---@return any ...
function Archive:unpack(format, offset)
  if offset < 0 or offset > #self.bytes - format:packsize() then self:damaged() end
  return format:unpack(self.bytes, offset + 1)
end

--- The offset of the directory.
---@return integer
function Archive:directory()
  local tail = math.max(#self.bytes - LONGEST_COMMENT - 22, 0)
  local ending = tail + (self.bytes:sub(tail + 1):match ".*()PK\5\6" or self:damaged()) - 1
  local offset = self:unpack("<I4 I2", ending + 16)
  if offset ~= SEE_ZIP64 then return offset end
  return (self:unpack("<i8", self:unpack("<i8", ending - 12) + 48))
end

--- Takes the values that did not fit in 32 bits from a member's Zip64 field.
---@param member table
---@param first integer the offset of its extra fields
---@param after integer
function Archive:widen(member, first, after)
  while first + 4 <= after do
    local tag, length = self:unpack("<I2 I2", first)
    local offset = first + 4
    for _, field in ipairs(tag == 1 and { "size", "packed_size", "offset" } or {}) do
      if member[field] == SEE_ZIP64 then
        member[field] = self:unpack("<i8", offset)
        offset = offset + 8
      end
    end
    first = first + 4 + length
  end
end

---@param bytes string
---@param path string
---@return ld.Archive
function zip.open(bytes, path)
  local allowed = math.min(ALWAYS_ALLOWED + MOST_GROWTH * #bytes, limits.file_bytes)
  local archive = setmetatable({ bytes = bytes, path = path, allowed = allowed, members = {} }, Archive)
  local offset = archive:directory()
  while archive:unpack("c4", offset) == "PK\1\2" do
    local member = {}
    member.flags, member.method = archive:unpack("<I2 I2", offset + 8)
    member.crc, member.packed_size, member.size = archive:unpack("<I4 I4 I4", offset + 16)
    member.offset = archive:unpack("<I4", offset + 42)
    local name_length, extra_length, comment_length = archive:unpack("<I2 I2 I2", offset + 28)
    local extra = offset + 46 + name_length
    archive:widen(member, extra, extra + extra_length)
    archive.members[bytes:sub(offset + 47, extra):lower():gsub("\\", "/")] = member
    offset = extra + extra_length + comment_length
  end
  return archive
end

--- A member's bytes, or nil if there is none of that name.
---@param name string
---@return string?
function Archive:read(name)
  local member = self.members[name:lower()]
  if not member then return nil end
  if member.flags & 1 == 1 or member.method ~= STORED and member.method ~= DEFLATED then
    self:fail "the workbook is encrypted, or packed in an unusual way; save it again, or as CSV"
  end
  self:check_size(member.size)
  local name_length, extra_length = self:unpack("<I2 I2", member.offset + 26)
  local first = member.offset + 31 + name_length + extra_length
  local packed = self.bytes:sub(first, first + member.packed_size - 1)
  return core.unzip { packed = packed, size = member.size, crc = member.crc, deflated = member.method == DEFLATED }
    or self:damaged()
end

return zip
