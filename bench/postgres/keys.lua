-- POST /rooms/rN/ACTION for N from FIRST to LAST, at random. Arguments: FIRST LAST ACTION SEED.
local requests = {}
function init(args)
  for key = tonumber(args[1]), tonumber(args[2]) do
    requests[#requests + 1] = wrk.format("POST", "/rooms/r" .. key .. "/" .. args[3], nil, "")
  end
  math.randomseed(tonumber(args[4]))
end
function request()
  return requests[math.random(#requests)]
end
function done(summary, latency)
  local e = summary.errors
  print("result", summary.requests, summary.duration, latency:percentile(99),
    e.connect + e.read + e.write + e.status + e.timeout)
end
