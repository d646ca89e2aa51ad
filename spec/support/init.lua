-- Helpers for the specs.
local support = {}

local function parts(value)
  if type(value) == "number" then return value, 0 end
  return value.re, value.im
end

local function is_scalar(value)
  return type(value) == "number" or (type(value) == "table" and type(value.re) == "number")
end

-- Asserts |actual - expected| <= absolute + relative |expected|, for numbers, complex numbers or columns of them.
function support.near(expected, actual, relative, absolute)
  if not is_scalar(expected) then
    if #expected ~= #actual then error(("expected %d values, got %d"):format(#expected, #actual), 2) end
    for k = 1, #expected do
      local ok, message = pcall(support.near, expected[k], actual[k], relative, absolute)
      if not ok then error(("item %d: %s"):format(k, message), 2) end
    end
    return
  end
  local a, b = parts(expected)
  local c, d = parts(actual)
  local apart = math.sqrt((a - c) ^ 2 + (b - d) ^ 2)
  local close = apart <= (absolute or 0) + relative * math.sqrt(a * a + b * b)
  if not close then error(("expected %s, got %s: off by %.3g"):format(expected, actual, apart), 2) end
end

-- Asserts that f raises, at a line of a spec, with a message that holds each of the texts.
function support.fails(f, ...)
  local ok, message = pcall(f)
  if ok then error("expected an error", 2) end
  for _, text in ipairs { ... } do
    if not message:find(text, 1, true) then error(("expected %q in: %s"):format(text, message), 2) end
  end
  if message:find "^[^\n:]*lua/luadyne/" then error("the error is placed inside luadyne: " .. message, 2) end
end

-- Runs f with standard error captured; returns what was written, then f's results.
function support.quietly(f)
  local written, real = {}, io.stderr
  local recorder = { flush = function() end }
  function recorder.write(self, ...)
    written[#written + 1] = table.concat { ... }
    return self
  end
  rawset(io, "stderr", recorder)
  local results = table.pack(pcall(f))
  rawset(io, "stderr", real)
  if not results[1] then error(results[2], 0) end
  return table.concat(written), table.unpack(results, 2, results.n)
end

function support.quote(text) return "'" .. text:gsub("'", [['\'']]) .. "'" end

-- The output of a shell command, standard error included, and whether it succeeded. Other programs run without the
-- sanitizer that may be loaded into this one.
function support.shell(command)
  local pipe = assert(io.popen("unset LD_PRELOAD; (" .. command .. ") 2>&1"))
  local output = pipe:read "a"
  return output, pipe:close() == true
end

-- A shell command that starts this interpreter.
support.lua = ("env LD_PRELOAD=%s lua5.4"):format(support.quote(os.getenv "LD_PRELOAD" or ""))

-- Runs Lua code in a new process with `ld` loaded, after shell text such as "LUADYNE_CPU=portable".
function support.run(code, prefix)
  return support.shell(
    ("%s %s -e %s"):format(prefix or "", support.lua, support.quote('ld = require "luadyne" ' .. code))
  )
end

function support.has(program) return select(2, support.shell("command -v " .. program)) end

-- The path of a file among the data that belong to others, or nil where those are absent.
function support.data(name)
  local path = (os.getenv "LUADYNE_DATA" or "../shared") .. "/" .. name
  local file = io.open(path)
  return file and file:close() and path or nil
end

-- A path in a folder that goes when the process ends; with `content`, the file is written.
local folder
function support.temporary(name, content)
  folder = folder
    or setmetatable(
      { path = support.shell("mktemp -d"):match "[^\n]+" },
      { __gc = function(self) os.execute("rm -rf " .. support.quote(self.path)) end }
    )
  local path = folder.path .. "/" .. name
  if content then assert(assert(io.open(path, "wb")):write(content)):close() end
  return path
end

function support.contents(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read "a"
end

return support
