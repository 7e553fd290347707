-- Without a clock, a report can open an interval, so one node's wrong number could mislead the whole network.
-- An interval that a node opens out of step is therefore a stray. It takes reports, but it is not the latest, it is not
-- listed or announced, and it gets no plan until the other nodes follow.

local function is_in_step(network, number, node)
  if not network.latest or tonumber(number) <= tonumber(network.latest) then return true end
  if tonumber(number) > network.latest + 1 or is_absent(network, node) then return false end
  local latest = interval_job(network, network.latest)
  return redis.call('HGET', key('job', latest), 'status') ~= 'collecting' or has_report(latest, node)
end

-- A node that keeps slipping leaves only its newest strays behind, and uses up no other node's room.
local function open_stray(network, number, node)
  local strays, collecting = key('network', network.id, 'strays'), 0
  for earlier, opener in pairs(read(strays)) do
    local ended_at = redis.call('HGET', key('job', interval_job(network, earlier)), 'ended_at')
    if ended_at and (opener == node or now - ended_at > KEEP_STRAYS_S) then
      forget_stray(network, earlier)
    elseif opener == node then
      collecting = collecting + 1
    end
  end
  if collecting >= MAX_COLLECTING then
    return refusal(429, 'This node has opened %d intervals that are still collecting. Use next/prompt.', collecting)
  end
  start_collecting(network, number, now, { stray = true })
  redis.call('HSET', strays, number, node)
end

local function admit_stray(network, number)
  local job = interval_job(network, number)
  redis.call('HDEL', key('job', job), 'stray')
  redis.call('HDEL', key('network', network.id, 'strays'), number)
  admit(network, number)
  for node, report in pairs(read(key('job', job, 'reports'))) do
    note_heard(network, number, node, report)
    announce(network.id, { interval = number, status = 'collecting', node = node })
  end
end

-- After a node's report in a stray. If the network has caught up with it, its deadline starts afresh.
local function admit_if_followed(network, number, node)
  local job = interval_job(network, number)
  local present, awaited = attendance(network, job)
  if is_in_step(network, number, node) then
    set_deadline(network, job, now)
    admit_stray(network, number)
  elseif 2 * present > awaited then
    admit_stray(network, number)
  end
end

-- At a stray's deadline: its nodes may be the only ones alive. Several are believed if no other node has reported since
-- it opened. One alone is believed if no other has reported since an earlier stray opened.
local function is_unopposed(network, job, state)
  local since = reporters(job) > 1 and state.opened_at or network.stray_at
  local is_repeat = reporters(job) == 1 and state.interval == network.stray_number
  return since and not is_repeat and tonumber(network.reported_at or 0) < tonumber(since)
end

local function reject_stray(network, job, state)
  redis.call('ZREM', key('deadlines'), job)
  update(network, { stray_at = state.opened_at, stray_number = state.interval })
  count('stray_intervals')
  local detail = 'The other nodes did not follow to interval %s: the network is at interval %s. Use next/prompt.'
  finish(job, 'failed', { error = string.format(detail, state.interval, network.latest) })
end

local function make_stray(network, number)
  local job = interval_job(network, number)
  local status, once = unpack(redis.call('HMGET', key('job', job), 'status', 'once'))
  if once then redis.call('HDEL', key('network', network.id, 'opened'), once) end
  redis.call('ZREM', key('network', network.id, 'intervals'), number)
  redis.call('SREM', key('network', network.id, 'collecting'), job)
  redis.call('HSET', key('network', network.id, 'strays'), number, '')
  write(key('job', job), { stray = true })
  if status == 'queued' or status == 'running' then
    finish(job, 'cancelled', { error = 'More nodes reported in an earlier interval, so the network went back to it.' })
  end
end

local function newest_good(network)
  for _, number in ipairs(redis.call('ZREVRANGEBYSCORE', key('network', network.id, 'intervals'), '+inf', '-inf')) do
    if redis.call('HGET', key('job', interval_job(network, number)), 'status') == 'succeeded' then return number end
  end
end

-- For an interval that opened below the latest. If it has more reporters than any above it, those were slips that
-- nobody could tell at the time, such as a network's very first report. They become strays.
local function go_back_if_outvoted(network, number)
  local votes = reporters(interval_job(network, number))
  local above = redis.call('ZRANGEBYSCORE', key('network', network.id, 'intervals'), '(' .. number, '+inf')
  for _, later in ipairs(above) do
    if reporters(interval_job(network, later)) >= votes then return end
  end
  for _, later in ipairs(above) do make_stray(network, later) end
  for _, node in ipairs(cjson.decode(network.nodes)) do
    local from = redis.call('HGET', key('network', network.id, 'heard'), 'interval:' .. node)
    if from and tonumber(from) > tonumber(number) then forget_heard(network, node) end
  end
  redis.call('HDEL', key('job', interval_job(network, number)), 'behind')
  unset(network, { 'last_good' })
  update(network, { latest = number, last_good = newest_good(network) })
  wake(network.id)
end
