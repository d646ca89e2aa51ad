-- Verilog-A files and folders, indexed by their modules' names. A file is parsed only when one of those is asked for.
local Module = require "luadyne.format.veriloga.module"
local check = require "luadyne.base.check"
local files = require "luadyne.core.file"
local text = require "luadyne.format.text"

---@class veriloga.Library
---@field options { define: table?, include: string[]? }
---@field entries table<string, { name: string, paths: string[], named: integer }> by name in lower case
---@field parsed table<string, veriloga.Module[]> by path
local Library = {}
Library.__index = Library

local DEEPEST_FOLDER = 8 -- which also ends a loop of links

---@param paths string[] files or folders
---@param options? { define: table?, include: string[]? }
---@return veriloga.Library
function Library.new(paths, options)
  local library = setmetatable({ options = options or {}, entries = {}, parsed = {} }, Library)
  for _, path in ipairs(paths) do
    library:add(path)
  end
  return library
end

--- Notes each name that follows `module`, whatever conditions it lies under.
---@param library veriloga.Library
---@param path string
---@param is_named boolean which puts it before the files that were only found in folders
local function index_file(library, path, is_named)
  local content, at = text.read(path), 0
  while at do
    at = content:find("module", at + 1, true)
    local name = at and content:match("^module%s+([%a_][%w_$]*)%s*[(;`/]", at)
    if name and not content:sub(math.max(at - 200, 1), at - 1):match("[^\n]*$"):find "//" then
      local entry = library.entries[name:lower()] or { name = name, paths = {}, named = 0 }
      library.entries[name:lower()] = entry
      if is_named then entry.named = entry.named + 1 end
      table.insert(entry.paths, is_named and entry.named or #entry.paths + 1, path)
    end
  end
end

--- Indexes a folder's own files, and then those of the folders in it.
---@param library veriloga.Library
---@param folder string
---@param names string[]
---@param depth integer
local function index_folder(library, folder, names, depth)
  local inner = {}
  table.sort(names)
  for _, name in ipairs(names) do
    local path = folder .. "/" .. name
    local listed = not name:find "^%." and files.list(path)
    if listed then
      inner[#inner + 1] = { path = path, names = listed }
    elseif name:lower():find "^[^.].*%.vam?s?$" then
      index_file(library, path, false)
    end
  end
  for _, child in ipairs(depth < DEEPEST_FOLDER and inner or {}) do
    index_folder(library, child.path, child.names, depth + 1)
  end
end

--- Adds a file or a folder.
---@param path string
function Library:add(path)
  local names = files.list(check.is(path, "string", "the path of a Verilog-A file or folder"))
  if names then return index_folder(self, path, names, 1) end
  index_file(self, path, true)
end

---@return string[]
function Library:names()
  local names = {}
  for k, key in ipairs(check.sorted_keys(self.entries)) do
    names[k] = self.entries[key].name
  end
  return names
end

--- The module of a name in any letter case, from the first file whose conditions leave it in.
---@param name string
---@return veriloga.Module?
function Library:find(name)
  local entry = self.entries[name:lower()]
  for _, path in ipairs(entry and entry.paths or {}) do
    self.parsed[path] = self.parsed[path] or Module.read({ path = path, content = text.read(path) }, self.options)
    for _, module in ipairs(self.parsed[path]) do
      if module.name:lower() == name:lower() then return module end
    end
  end
end

return Library
