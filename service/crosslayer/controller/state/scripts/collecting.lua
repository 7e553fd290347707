-- An interval, from its prompt to the end of its reports. It copies the network's setup when it opens.

local function drop_old_intervals(network, kept)
  local id = args.network
  local excess = redis.call('ZCARD', key('network', id, 'intervals')) - kept
  if excess <= 0 then return end
  local dropped = tonumber(network.dropped or 0)
  for _, number in ipairs(redis.call('ZRANGE', key('network', id, 'intervals'), 0, excess - 1)) do
    local job = interval_job(network, number)
    local status, once = unpack(redis.call('HMGET', key('job', job), 'status', 'once'))
    if ENDED[status] and number ~= network.last_good then
      if once then redis.call('HDEL', key('network', id, 'opened'), once) end
      redis.call('ZREM', key('network', id, 'intervals'), number)
      forget(job)
      dropped = math.max(dropped, tonumber(number))
    end
  end
  write(key('network', id), { dropped = whole(dropped) })
end

local function is_dropped(network, number) return tonumber(number) <= tonumber(network.dropped or 0) end

local function why_not_open(network, number)
  if is_dropped(network, number) then
    return refusal(409, 'Interval %s is older than those that are kept. The latest is %s.', number, network.latest)
  end
  if tonumber(number) > math.min(MAX_INTERVAL, (network.latest or MAX_INTERVAL) + MAX_INTERVAL_JUMP) then
    return refusal(409, 'Interval %s is too far past the latest, %s. Use the next one.', number, network.latest)
  end
  if redis.call('SCARD', key('network', args.network, 'collecting')) >= MAX_COLLECTING then
    return refusal(429, '%d intervals of this network are still collecting. Wait for one to close.', MAX_COLLECTING)
  end
end

local function open(network, number)
  local id, job, deadline = args.network, interval_job(network, number), instant(now + network.deadline_s)
  local kept = tonumber(args.retain_intervals)
  write(key('network', id), {
    latest = whole(math.max(tonumber(number), tonumber(network.latest or 0))),
    kept_events = whole(kept * (#cjson.decode(network.nodes) + 4)),
  })
  create(key('job', job), { network = id, interval = number, opened_at = instant(now), once = args.once })
  set_status(job, 'collecting', { deadline = deadline })
  for _, name in ipairs({ 'setup', 'revision', 'scale', 'nodes', 'prompt', 'max_stale', 'time_limit_s' }) do
    write(key('job', job, 'data'), { [name] = network[name] })
  end
  redis.call('ZADD', key('network', id, 'intervals'), number, number)
  redis.call('SADD', key('network', id, 'collecting'), job)
  redis.call('ZADD', key('deadlines'), deadline, job)
  announce(id, { interval = number, status = 'collecting', deadline = deadline, prompt = network.prompt })
  wake(id)
  drop_old_intervals(network, kept)
end

-- Gives each silent node its last report, if that is recent and on the same scale. Returns where each came from.
local function reuse_reports(job, state)
  local heard, reports, stale = key('network', state.network, 'heard'), key('job', job, 'reports'), {}
  local rules = with_data({}, job, { 'nodes', 'scale', 'max_stale' })
  for _, node in ipairs(cjson.decode(rules.nodes)) do
    if redis.call('HEXISTS', reports, node) == 0 then
      count('missing_reports')
      local from, scale = unpack(redis.call('HMGET', heard, 'interval:' .. node, 'scale:' .. node))
      if scale == rules.scale and math.abs(state.interval - from) <= tonumber(rules.max_stale) then
        redis.call('HSET', reports, node, redis.call('HGET', heard, 'report:' .. node))
        stale[node] = from
      end
    end
  end
  return stale
end

local function close(job)
  local state = read(key('job', job))
  redis.call('ZREM', key('deadlines'), job)
  redis.call('SREM', key('network', state.network, 'collecting'), job)
  write(key('job', job, 'data'), {
    stale = cjson.encode(reuse_reports(job, state)),
    served = redis.call('HGET', key('network', state.network), 'served'),
  })
  if redis.call('EXISTS', key('job', job, 'reports')) == 1 then return enqueue(job) end
  finish(job, 'failed', { error = 'No node reported before the deadline, and no earlier report could be reused.' })
end

local function close_at_deadline(job)
  count('missed_deadlines')
  close(job)
end

on_network('open_interval', function(network)
  local opened = key('network', args.network, 'opened')
  local number = args.once and redis.call('HGET', opened, args.once)
  if not number then
    number = whole((network.latest or 0) + 1)
    local refused = why_not_open(network, number)
    if refused then return refused end
    open(network, number)
    if args.once then redis.call('HSET', opened, args.once, number) end
  end
  local job = interval_job(network, number)
  return with_data(read(key('job', job)), job, { 'prompt' })
end)

-- The setup that a report for this interval must fit.
on_network('report_setup', function(network)
  local rules = with_data({}, interval_job(network, args.interval), { 'setup', 'revision' })
  return rules.setup and rules or { setup = network.setup, revision = network.revision }
end)

local function is_repeat(job)
  local stale = cjson.decode(redis.call('HGET', key('job', job, 'data'), 'stale') or '{}')
  return not stale[args.node] and redis.call('HGET', key('job', job, 'reports'), args.node) == args.report
end

local function store_report(job)
  local heard, reports, node = key('network', args.network, 'heard'), key('job', job, 'reports'), args.node
  local rules = with_data({}, job, { 'nodes', 'scale' })
  local is_first = redis.call('HSET', reports, node, args.report) == 1
  if tonumber(args.interval) >= tonumber(redis.call('HGET', heard, 'interval:' .. node) or 0) then
    write(heard, {
      ['interval:' .. node] = args.interval, ['scale:' .. node] = rules.scale, ['report:' .. node] = args.report,
    })
  end
  count('reports')
  announce(args.network, { interval = args.interval, status = 'collecting', node = node })
  if redis.call('HLEN', reports) == #cjson.decode(rules.nodes) then close(job) end
  return is_first and 'stored' or 'replaced'
end

on_network('report', function(network)
  local job = interval_job(network, args.interval)
  local revision = redis.call('HGET', key('job', job, 'data'), 'revision')
  if (revision or network.revision) ~= args.revision then return { setup_changed = true } end
  if not revision then
    local refused = why_not_open(network, args.interval)
    if refused then return refused end
    open(network, args.interval)
  end
  local deadline = redis.call('ZSCORE', key('deadlines'), job)
  if deadline and tonumber(deadline) <= now then close_at_deadline(job) end
  local outcome = 'repeated'
  if not is_repeat(job) then
    if redis.call('HGET', key('job', job), 'status') ~= 'collecting' then
      return refusal(409, 'Interval %s has stopped collecting reports. Report in the next one.', args.interval)
    end
    outcome = store_report(job)
  end
  return { outcome = outcome, status = redis.call('HGET', key('job', job), 'status'), opened = not revision }
end)
