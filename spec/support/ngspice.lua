-- ngspice, as an independent check.
local support = require "spec.support"

local ngspice = { present = support.has "ngspice" }

-- Runs commands on a netlist that has no .end. Gives the rows of numbers that `wrdata` writes for the vectors: the
-- swept value, then each vector's value, or its two parts.
function ngspice.run(netlist, commands, vectors)
  local data = support.temporary("ngspice.data", "")
  local control = ".control\nset numdgt=16\nset wr_singlescale\n%s\nwrdata %s %s\n.endc\n.end\n"
  local path =
    support.temporary("ngspice.cir", netlist .. "\n" .. control:format(commands, data, table.concat(vectors, " ")))
  local log, rows = support.shell("timeout 60 ngspice -n -b " .. support.quote(path)), {}
  for line in io.lines(data) do
    local row = {}
    for word in line:gmatch "%S+" do
      row[#row + 1] = tonumber(word)
    end
    rows[#rows + 1] = row
  end
  assert(#rows > 0, log)
  return rows
end

return ngspice
