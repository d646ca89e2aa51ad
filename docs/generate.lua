-- Writes docs/reference from the doc comments: make docs. With the argument "pages", it only returns their text.
local files = require "luadyne.core.file"
local index = require "luadyne.tool.help.index"
local output = require "luadyne.format.output"
local render = require "luadyne.tool.help.render"

local NOTICE = "<!-- Made by `make docs` from the comments in lua/luadyne: change those, not this. -->"

-- Each page's calls, in order. A name that ends in `.` or `:` stands for all that begin so and are not named elsewhere.
-- stylua: ignore
local SUBJECTS = {
  { page = "files", title = "Reading and saving",
    calls = "ld.read ld.network.read ld.network.read_biased ld.save ld.load network:write" },
  { page = "data", title = "Tables, arrays and complex numbers",
    calls = "ld.table table: ld.array ld.linspace ld.logspace ld.grid array: ld.complex complex: ld.math." },
  { page = "model", title = "Fitting and using models",
    calls = "model model: ld.pwl.fit ld.pwl. pwl: ld.chebyshev.fit ld.chebyshev. series: ld.formula" },
  { page = "device", title = "Devices",
    calls = "ld.device.new ld.device. ld.spice.model device: ld.device.extract report:" },
  { page = "circuit", title = "Building a circuit",
    calls = "ld.circuit ld.spice. circuit:resistor circuit:capacitor circuit:inductor circuit:vsource circuit:isource "
      .. "circuit:port circuit:device circuit: circuit:set result:v result:i" },
  { page = "dc", title = "Operating points and DC curves",
    calls = "circuit:dc operating_point: circuit:nodeset circuit:operating_points circuit:trace curve:" },
  { page = "network", title = "Small signals and S-parameters",
    calls = "circuit:ac circuit:sparameters ld.network.new network: ld.network." },
  { page = "transient", title = "Transients", calls = "circuit:transient circuit:initial transient:" },
  { page = "steady-state", title = "Steady state, gain and distortion",
    calls = "circuit:balance steady_state: result: ld.rf." },
  { page = "noise", title = "Noise and conversion",
    calls = "circuit:noise steady_state:noise steady_state:conversion" },
  { page = "oscillator", title = "Stability and oscillators",
    calls = "operating_point:stability steady_state:stability circuit:oscillate steady_state:phase_noise" },
  { page = "spectrum", title = "Spectra and waveforms", calls = "ld.frequencies set: spectrum spectrum: matrix:" },
  { page = "tool", title = "Plots, sweeps and help", calls = "ld.plot ld.sweep ld.help" },
}

local filed = {} -- the entries under each name above
for _, subject in ipairs(SUBJECTS) do
  for name in subject.calls:gmatch "%S+" do
    filed[name] = {}
  end
end
for _, entry in ipairs(index.entries) do
  local family = entry.name:match "^ld%.[%w_]+%." or entry.name:match "^[%w_]+:"
  table.insert(filed[entry.name] or filed[family] or error(entry.name .. " needs a place in SUBJECTS"), entry)
end

local pages, contents = {}, { NOTICE, "# Reference", "", "| Subject | Calls |", "|---|---|" }
for _, subject in ipairs(SUBJECTS) do
  local page, entries, links = subject.page .. ".md", {}, {}
  for name in subject.calls:gmatch "%S+" do
    table.move(filed[name], 1, #filed[name], #entries + 1, entries)
  end
  for k, entry in ipairs(entries) do
    links[k] = render.link(entry, page)
  end
  pages[page] = ("%s\n# %s\n\n%s\n"):format(NOTICE, subject.title, render.markdown(entries))
  table.insert(contents, ("| [%s](%s) | %s |"):format(subject.title, page, table.concat(links, ", ")))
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
