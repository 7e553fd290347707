-- Who has reported, and whom an interval waits for. A node that was left out is absent until it reports again.

local function nodes_of(job) return cjson.decode(redis.call('HGET', key('job', job, 'data'), 'nodes')) end
local function has_report(job, node) return redis.call('HEXISTS', key('job', job, 'reports'), node) == 1 end
local function stale_nodes(job) return cjson.decode(redis.call('HGET', key('job', job, 'data'), 'stale') or '{}') end

local function is_absent(network, node)
  return redis.call('SISMEMBER', key('network', network.id, 'absent'), node) == 1
end

-- How many nodes reported in the interval itself. Reused reports do not count.
local function reporters(job)
  local reports = redis.call('HLEN', key('job', job, 'reports'))
  for _ in pairs(stale_nodes(job)) do reports = reports - 1 end
  return reports
end

-- Of the nodes that a collecting interval waits for: how many have reported, and how many there are.
local function attendance(network, job)
  local reported = as_set(redis.call('HKEYS', key('job', job, 'reports')))
  local absent = as_set(redis.call('SMEMBERS', key('network', network.id, 'absent')))
  local present, awaited = 0, 0
  for _, node in ipairs(nodes_of(job)) do
    if not absent[node] then
      awaited = awaited + 1
      if reported[node] then present = present + 1 end
    end
  end
  return present, awaited
end

-- Keeps a node's newest report for reuse, and waits for the node again.
local function note_heard(network, number, node, report)
  local heard = key('network', network.id, 'heard')
  if tonumber(number) >= tonumber(redis.call('HGET', heard, 'interval:' .. node) or 0) then
    local scale = redis.call('HGET', key('job', interval_job(network, number), 'data'), 'scale')
    write(heard, { ['interval:' .. node] = number, ['scale:' .. node] = scale, ['report:' .. node] = report })
  end
  update(network, { reported_at = instant(now) })
  redis.call('SREM', key('network', network.id, 'absent'), node)
end

local function forget_heard(network, node)
  redis.call('HDEL', key('network', network.id, 'heard'), 'interval:' .. node, 'scale:' .. node, 'report:' .. node)
end

-- Gives each silent node its last report, if that is recent and on the same scale. Returns where each came from.
-- The others become absent, unless nobody reported: that says nothing about any one node.
local function reuse_reports(network, job, number)
  local heard, stale, anybody = key('network', network.id, 'heard'), {}, reporters(job) > 0
  local rules = with_data({}, job, { 'scale', 'max_stale' })
  for _, node in ipairs(nodes_of(job)) do
    if not has_report(job, node) then
      count('missing_reports')
      local from, scale = unpack(redis.call('HMGET', heard, 'interval:' .. node, 'scale:' .. node))
      if scale == rules.scale and math.abs(number - from) <= tonumber(rules.max_stale) then
        redis.call('HSET', key('job', job, 'reports'), node, redis.call('HGET', heard, 'report:' .. node))
        stale[node] = from
      elseif anybody and tonumber(from or 0) < tonumber(number) then
        redis.call('SADD', key('network', network.id, 'absent'), node)
      end
    end
  end
  return stale
end
