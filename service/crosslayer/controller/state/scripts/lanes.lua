-- Which lane of the queue a job waits in. Intervals are sorted by how long their solves are likely to take, so a quick
-- network never waits behind a slow one. PATIENCE_S is how long a job of each lane may keep the next one waiting.

local function kind_of(job) return string.match(job, '^%a+') end
local function lane_of(job) return redis.call('HGET', key('job', job), 'lane') or kind_of(job) end

-- Whether one of the network's intervals is running, and has already taken longer than its lane expects.
local function is_overrunning(network)
  for _, job in ipairs(redis.call('SMEMBERS', key('jobs', 'interval', 'running'))) do
    local id, started_at = unpack(redis.call('HMGET', key('job', job), 'network', 'started_at'))
    if id == network.id and now - started_at > PATIENCE_S[lane_of(job)] then return true end
  end
  return false
end

-- The shorter of the last two solves, so that one stall of a worker does not move a quick network.
local function expected_seconds(network)
  local limit = tonumber(network.time_limit_s)
  if is_overrunning(network) then return limit end
  if network.took_s then return math.min(limit, network.took_s, network.took_before_s or limit) end
  local gains = (#cjson.decode(network.nodes)) ^ 2 * network.subcarriers
  return gains > LARGE_NETWORK_GAINS and limit or 0
end

-- An interval on a clock takes a slower lane only if its plan would still be in time after two waits there.
local function choose_lane(network, starts_at)
  local expected, lane = expected_seconds(network), INTERVAL_LANES[1]
  local slack = starts_at and starts_at - now - expected or math.huge
  for place = 2, #INTERVAL_LANES do
    local slower = INTERVAL_LANES[place]
    if expected > PATIENCE_S[lane] and slack > 2 * PATIENCE_S[slower] then lane = slower end
  end
  return lane
end

local function note_duration(network, seconds)
  update(network, { took_s = seconds, took_before_s = network.took_s })
end
