-- Which part of a sweep this process is to run.
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"

--- The shard that a Slurm job array's variables give, if they are set.
---@return integer[]?
local function slurm_shard()
  local function variable(name) return math.tointeger(tonumber(os.getenv("SLURM_ARRAY_TASK_" .. name) or "")) end
  local id, count = variable "ID", variable "COUNT"
  if not id then return nil end
  local first, step = variable "MIN", math.max(variable "STEP" or 1, 1)
  if not count or not first then check.fail("a job array must set SLURM_ARRAY_TASK_COUNT and SLURM_ARRAY_TASK_MIN") end
  local last = variable "MAX" or first + (count - 1) * step
  if step == 1 and last > first then step = math.max((last - first) // math.max(count - 1, 1), 1) end -- as for 1,3,5,7
  if first + (count - 1) * step ~= last or (id - first) % step ~= 0 then
    check.fail("the job array's numbers are not evenly spaced; give the option shard = { k, n }")
  end
  return { (id - first) // step + 1, count }
end

---@param options ld.SweepOptions
---@return integer k
---@return integer n
return function(options)
  local shard = options.shard
  if shard == "slurm" then
    shard = slurm_shard() or check.fail("this is not a Slurm job array: SLURM_ARRAY_TASK_ID is not set")
  elseif shard == nil and options.journal and options.run then
    shard = slurm_shard()
  elseif type(shard) == "string" then
    local k, n = shard:match "^(%d+)/(%d+)$"
    shard = { tonumber(k or ""), tonumber(n or "") }
  end
  if not shard then return 1, 1 end
  if check.kind(shard) ~= "table" or #shard ~= 2 then check.fail('shard must be { k, n }, "k/n", "slurm" or false') end
  local n = check.integer(shard[2], 1, limits.sweep_points, "the number of shards")
  return check.integer(shard[1], 1, n, "the shard"), n
end
