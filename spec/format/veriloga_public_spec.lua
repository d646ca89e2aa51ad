-- A sample of each reference; bench/veriloga_bench.lua compares more.
local models = require "spec.support.models"
local modules = require "spec.support.veriloga"

describe("the public model", function()
  for _, model in ipairs(models.FILES) do
    local path = models.path(model.file)
    local test = path and it or pending
    test(model.file .. " loads unedited, and conserves current", function()
      local device = modules.read(path, model.parameters)
      local op, sum, size = models.biased(device, { 1, 0.7 }):dc(), 0, 0
      for k, terminal in ipairs(device.terminals) do
        local is_thermal = terminal:lower():find "^d?t" or terminal == "tnode"
        sum = sum + (is_thermal and 0 or op:i("V" .. k))
        size = size + math.abs(op:i("V" .. k))
      end
      assert.is_true(size > 0 and math.abs(sum) <= 1e-6 * size + 1e-11)
    end)
  end
end)

describe("the reference", function()
  for _, reference in ipairs(models.REFERENCES) do
    local test = models.has(reference) and it or pending
    test(reference.name .. " is met", function()
      local worst = reference.run(reference.is_long and 401 or 19)
      assert(worst.count > 0 and worst.error < reference.tolerance, ("the error is %g"):format(worst.error))
    end)
  end
end)
