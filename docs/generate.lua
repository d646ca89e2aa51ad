-- Writes docs/reference from the doc comments: make docs. With the argument "pages", it only returns their text.
local check = require "luadyne.base.check"
local files = require "luadyne.core.file"
local index = require "luadyne.tool.help.index"
local output = require "luadyne.format.output"
local render = require "luadyne.tool.help.render"

local NOTICE = "<!-- Made by `make docs` from the comments in lua/luadyne: change those, not this. -->"

local by_module = {}
for _, entry in ipairs(index.entries) do
  local module = by_module[entry.module] or { functions = {}, methods = {} }
  table.insert(entry.name:find "^ld%." and module.functions or module.methods, entry)
  by_module[entry.module] = module
end

local pages, contents = {}, { NOTICE, "# Reference", "", "| Page | Holds |", "|---|---|" }
for _, name in ipairs(check.sorted_keys(by_module)) do
  local parts, names = { NOTICE .. "\n# " .. name }, {}
  for _, group in ipairs { by_module[name].functions, by_module[name].methods } do
    for _, entry in ipairs(group) do
      parts[#parts + 1], names[#names + 1] = render.markdown(entry), ("`%s`"):format(entry.name)
    end
  end
  pages[name .. ".md"] = table.concat(parts, "\n\n") .. "\n"
  contents[#contents + 1] = ("| [%s](%s.md) | %s |"):format(name, name, table.concat(names, ", "))
end
pages["README.md"] = table.concat(contents, "\n") .. "\n"

if ... == "pages" then return pages end

assert(os.execute "mkdir -p docs/reference")
for _, name in ipairs(files.list "docs/reference") do
  if name:find "%.md$" and not pages[name] then os.remove("docs/reference/" .. name) end
end
for name, text in pairs(pages) do
  output.write("docs/reference/" .. name, text)
end
