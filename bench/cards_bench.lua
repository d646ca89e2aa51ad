-- How much of what vendors and other simulators write is read. LUADYNE_MODELS names a folder that holds the
-- repositories KiCad-Spice-Library and Xyce_Regression.
local bench = require "bench.support"
local circuits = require "luadyne.circuit"
local ld = require "luadyne"
local models = require "spec.support.models"
local support = require "spec.support"

local EVERY = 8 -- of the library's 33,000 different device cards, one in so many is tried

local KINDS = {}
for kind in ("d npn pnp lpnp nmos pmos vdmos njf pjf nmf pmf gasfet sw vswitch csw iswitch"):gmatch "%S+" do
  KINDS[kind] = true
end

local function quietly(f)
  return select(2, support.quietly(function() return select(2, pcall(f)) end))
end

local function lines_of(command) return (bench.shell(command) or ""):gmatch "[^\n]+" end

-- Each card is tried alone, so one that reads its subcircuit's parameters counts as refused.
local function vendors_cards(folder)
  local seen, count, tried, opened = {}, 0, 0, 0
  for path in lines_of(("find %s -type f | sort"):format(support.quote(folder))) do
    local text = ("\n" .. support.contents(path):lower()):gsub("\r\n?", "\n"):gsub("\n[ \t]*%*[^\n]*", "")
    for kind, rest in text:gsub(";[^\n]*", ""):gsub("\n%s*%+", " "):gmatch "%.model%s+[^%s(]+%s+([%w_]+)([^\n]*)" do
      if KINDS[kind] and not seen[kind .. rest] then
        seen[kind .. rest] = true
        count = count + 1
        if count % EVERY == 0 then
          tried = tried + 1
          if type(quietly(function() return ld.spice.model(".model m " .. kind .. rest) end)) ~= "string" then
            opened = opened + 1
          end
        end
      end
    end
  end
  bench.report("KiCad-Spice-Library's device cards", "%.1f%% of %d open (target 98%%)", 100 * opened / tried, tried)
end

--- The spectrum of a column such as `V(6,2)`, `I(V1)` or `{V(IN)+4.0}`, and its offset. A device's has none.
local function column_of(state, heading)
  local quantity, first, second, offset = heading:match "^{?([VI])%(([^,)]+),?([^)]*)%)([+%d.]*)}?$"
  if not quantity then return nil end
  return quantity == "I" and state:i(first) or state:v(first, second ~= "" and second or 0), tonumber(offset) or 0
end

--- The largest difference from a gold file, over its column's largest value. Xyce's phasors are two-sided, and it
--- adds an offset to each of them.
local function difference(state, path)
  local headings, rows, worst = {}, {}, 0
  for line in io.lines(path) do
    local words = {}
    for word in line:gmatch "%S+" do
      words[#words + 1] = tonumber(word) or word
    end
    if words[1] == "Index" then headings = words end
    if type(words[1]) == "number" then rows[#rows + 1] = words end
  end
  local by_frequency = headings[2] == "FREQ"
  for k = 3, #headings, by_frequency and 2 or 1 do
    local spectrum, offset = column_of(state, by_frequency and headings[k]:match "^Re%((.*)%)$" or headings[k])
    local largest, apart = 0, 0
    for _, row in ipairs(spectrum and rows or {}) do
      if row[2] >= 0 then
        local gold = by_frequency and ld.complex(row[k] - offset, row[k + 1]) * (row[2] > 0 and 2 or 1)
          or row[k] - offset
        largest = math.max(largest, ld.math.abs(gold))
        apart = math.max(apart, ld.math.abs(gold - (by_frequency and spectrum:hz(row[2]) or spectrum(row[2]))))
      end
    end
    if spectrum then worst = math.max(worst, apart / largest) end
  end
  return worst
end

local function gold_file(name)
  for _, ending in ipairs { ".HB.FD.prn", ".HB.TD.prn", ".prn" } do
    local path = models.path("Xyce_Regression/OutputData/" .. name .. ending)
    if path then return path end
  end
end

local function xyce_netlists(folder)
  local tried, opened = 0, 0
  local list = "cd %s && grep -rliE --include='*.cir' '^[.]hb' HB | sort"
  for name in lines_of(list:format(support.quote(folder))) do
    local c = quietly(function() return ld.spice.read(folder .. "/" .. name) end)
    local gold = gold_file(name)
    tried = tried + 1
    if type(c) == "string" then
      bench.report(name, "refused: %s", c:match "model .*" or c)
    else
      opened = opened + 1
      if gold and circuits.defaults(c).balance then
        local found = quietly(function() return difference(c:balance(), gold) end)
        bench.report(name, type(found) == "string" and "%s" or "%.2g of the largest value (target 0.01)", found)
      end
    end
  end
  bench.report("Xyce_Regression's .hb netlists", "%d of %d open (target 25)", opened, tried)
end

for _, set in ipairs {
  { folder = "KiCad-Spice-Library/Models", measure = vendors_cards },
  { folder = "Xyce_Regression/Netlists", measure = xyce_netlists },
} do
  local path = models.path(set.folder)
  if path then
    set.measure(path)
  else
    bench.skip(set.folder, "it is not under LUADYNE_MODELS")
  end
end
