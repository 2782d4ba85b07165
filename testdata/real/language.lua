-- Numbers, strings, tables, coroutines, errors, the collector and files.
local primes, composite = {}, {}
for n = 2, 20000 do
  if not composite[n] then
    primes[#primes + 1] = n
    for multiple = n * n, 20000, n do composite[multiple] = true end
  end
end
table.sort(primes, function(a, b) return a > b end)
print(#primes, primes[1], math.maxinteger + 1, 7 // -2, 2 ^ 0.5, string.format("%.12f %a", math.sin(1), 0.1))
print(("one two"):gsub("%w+", string.upper), utf8.char(955), string.unpack(">i2", "\255\254"))

local squares = coroutine.wrap(function() for n = 1, 3 do coroutine.yield(n * n) end end)
print(squares(), squares(), squares(), pcall(error, "thrown", 0))
setmetatable({}, { __gc = function() print("collected") end })
collectgarbage()

local file <close> = assert(io.open("primes", "w"))
file:write(table.concat(primes, "\n", 1, 50)):flush()
print(io.read("l"), io.open("missing"))
os.exit(4, true)
