-- The tools that run exported models; the specs of exports try each one in this list.
--
-- A tool has a `name`, an `extension`, `present`, and `run(jobs)`. A job is the `path` and `name` of an export, its
-- count of `outputs`, and `points`, each a list of inputs. For each job, `run` gives a list of outputs for each point,
-- or else { failure = message }.
local ld = require "luadyne"
local ngspice = require "spec.support.ngspice"
local support = require "spec.support"

local function numerals(point)
  local words = {}
  for k, value in ipairs(point) do
    words[k] = ("%.17g"):format(value)
  end
  return words
end

-- Cuts a job's outputs, from a position in a list of numbers, into a row for each point.
local function rows_of(job, values, before)
  local rows = {}
  for k = 1, #job.points do
    rows[k] = table.move(values, before + (k - 1) * job.outputs + 1, before + k * job.outputs, 1, {})
  end
  return rows
end

local function in_c(jobs)
  local includes, calls = {}, {}
  for j, job in ipairs(jobs) do
    includes[j] = ('#include "%s"\n'):format(job.path)
    local call = job.outputs == 1 and "y[0] = %s(%s); show(y, %d);\n" or "%s(%s, y); show(y, %d);\n"
    for _, point in ipairs(job.points) do
      calls[#calls + 1] = call:format(job.name, table.concat(numerals(point), ", "), job.outputs)
    end
  end
  local source = [[
    #include <stdio.h>
    %s
    static void show(const double *y, int n) { for (int o = 0; o < n; o++) printf("%%.17g\n", y[o]); }
    int main(void) { double y[128]; %s }]]
  local main = support.quote(support.temporary("main.c", source:format(table.concat(includes), table.concat(calls))))
  local program = support.quote(support.temporary "main")
  local output, ok =
    support.shell(("cc -std=c99 -Wall -Wextra -Werror %s -o %s -lm && %s"):format(main, program, program))
  assert(ok, output)
  local values, results, before = {}, {}, 0
  for word in output:gmatch "%S+" do
    values[#values + 1] = tonumber(word) or 0 / 0
  end
  for j, job in ipairs(jobs) do
    results[j] = rows_of(job, values, before)
    before = before + #job.points * job.outputs
  end
  return results
end

-- Each point has an instance of its own, so each is solved from zero volts.
local function in_ngspice(jobs)
  local results = {}
  for j, job in ipairs(jobs) do
    local cards, vectors = { "title", ".options reltol=1e-10 vntol=1e-200", ".include " .. job.path }, {}
    for k, point in ipairs(job.points) do
      local pins = {}
      for i, volts in ipairs(numerals(point)) do
        pins[i] = ("x%d_%d"):format(k, i)
        cards[#cards + 1] = ("V%s %s 0 %s"):format(pins[i], pins[i], volts)
      end
      for o = 1, job.outputs do
        pins[#pins + 1] = ("y%d_%d"):format(k, o)
        vectors[#vectors + 1] = ("v(%s)"):format(pins[#pins])
      end
      cards[#cards + 1] = ("X%d %s %s"):format(k, table.concat(pins, " "), job.name)
    end
    local solved, rows = pcall(ngspice.run, table.concat(cards, "\n"), "op", vectors)
    results[j] = solved and rows_of(job, rows[1], 1) or { failure = rows:match "[^\n]*rror[^\n]*" or rows }
  end
  return results
end

-- A module's functions. As the language's manual has it, an argument out of range is an error.
local FUNCTIONS = setmetatable({ V = function(value) return value end }, {
  __index = function(_, name)
    local f = ld.math[({ ln = "log", log = "log10" })[name] or name]
    return f
      and function(...)
        local value = f(...)
        if value ~= value then error(("%s(%s) is out of range"):format(name, table.concat({ ... }, ", "))) end
        return value
      end
  end,
})

-- Runs a module's statements as Lua, whose arithmetic is the same.
local function as_lua(jobs)
  local results = {}
  for j, job in ipairs(jobs) do
    local code = support.contents(job.path):match("analog begin(.*)end\nendmodule"):gsub("V%(y(%d+)%) <%+", "y[%1] =")
    code = code:gsub("%? ([^:]*) :", "and %1 or"):gsub("||", "or"):gsub("end else begin", "else"):gsub("begin", "then")
    results[j] = {}
    for k, point in ipairs(job.points) do
      local names = setmetatable({ y = {} }, { __index = FUNCTIONS })
      for i, value in ipairs(point) do
        names["x" .. i] = value
      end
      assert(load(code, "=" .. job.name, "t", names))()
      results[j][k] = names.y
    end
  end
  return results
end

return {
  { name = "C", extension = ".c", present = true, run = in_c },
  { name = "ngspice", extension = ".sub", present = ngspice.present, run = in_ngspice },
  { name = "Verilog-A's statements", extension = ".va", present = true, run = as_lua },
}
