-- Small Verilog-A modules for the specs.
local ld = require "luadyne"

local modules = { read = ld.device.veriloga }

-- A module between p and n, with an inner node x. Its first statement is on line 3.
function modules.text(body, declarations)
  return ("module m(p, n); electrical p, n, x; real v, y, z; integer k, j; %s\nanalog begin v = V(p, n);\n%s\nend endmodule"):format(
    declarations or "",
    body
  )
end

function modules.device(body, declarations, ...) return modules.read(modules.text(body, declarations), ...) end

-- A circuit with the source V1 across a device's first two terminals.
function modules.driven(device, signal)
  local c = ld.circuit()
  c:vsource("V1", "a", 0, signal)
  c:device("X1", device, { [device.terminals[1]] = "a", [device.terminals[2]] = 0 })
  return c
end

function modules.current(device, volts) return -modules.driven(device, volts):dc():i "V1" end

function modules.admittance(device, volts, hz) return -modules.driven(device, volts):ac("V1", hz):i("V1")[1] end

return modules
