-- `lua mixed.lua ROUNDS`: calls, tables, strings, floats and closures. Prints a checksum.
local function fibonacci(n)
  if n < 2 then return n end
  return fibonacci(n - 1) + fibonacci(n - 2)
end

local function tree(depth)
  if depth == 0 then return {} end
  return { tree(depth - 1), tree(depth - 1) }
end

local function nodes(node)
  return node[1] and 1 + nodes(node[1]) + nodes(node[2]) or 1
end

local seed = 1
local function random(limit)
  seed = (seed * 1103515245 + 12345) % 2147483648
  return seed // 65536 % limit
end

local function words()
  local list, counts, distinct = {}, {}, 0
  for i = 1, 6000 do list[i] = string.format("w%x", random(3000)) end
  table.sort(list, function(a, b) return a < b end)
  for word in table.concat(list, " "):gmatch("%w+") do
    if not counts[word] then distinct = distinct + 1 end
    counts[word] = (counts[word] or 0) + 1
  end
  return distinct
end

local function escapes()
  local total = 0
  for row = 0, 39 do
    for column = 0, 79 do
      local a, b, x, y, steps = column / 32 - 2, row / 20 - 1, 0.0, 0.0, 0
      while steps < 60 and x * x + y * y < 4 do
        x, y, steps = x * x - y * y + a, 2 * x * y + b, steps + 1
      end
      total = total + steps
    end
  end
  return total
end

local checksum = 0
for _ = 1, tonumber(arg[1]) do
  checksum = (checksum * 31 + fibonacci(24) + nodes(tree(13)) + words() + escapes()) % 1000000007
end
print(checksum)
