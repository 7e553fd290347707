-- An interval's reports, until the last one that it waits for or its deadline.

local function close(network, job)
  local number, starts_at = unpack(redis.call('HMGET', key('job', job), 'interval', 'starts_at'))
  redis.call('ZREM', key('deadlines'), job)
  redis.call('SREM', key('network', network.id, 'collecting'), job)
  if starts_at and reporters(job) == 0 then
    count('missing_reports', #nodes_of(job))
    write(key('job', job, 'data'), { stale = '{}' })
    return finish(job, 'failed', { error = 'No node reported before the deadline, so the last plan holds.' })
  end
  write(key('job', job, 'data'), { stale = cjson.encode(reuse_reports(network, job, number)), served = network.served })
  if redis.call('EXISTS', key('job', job, 'reports')) == 1 then return enqueue(job) end
  finish(job, 'failed', { error = 'No node reported before the deadline, and no earlier report could be reused.' })
end

local function close_if_complete(network, job)
  local present, awaited = attendance(network, job)
  if present > 0 and present == awaited then close(network, job) end
end

local function close_at_deadline(job)
  local state = read(key('job', job))
  if state.status ~= 'collecting' then return end
  local network = network_named(state.network)
  if state.stray then
    if not is_unopposed(network, job, state) then return reject_stray(network, job, state) end
    admit_stray(network, state.interval)
  end
  count('missed_deadlines')
  close(network, job)
  -- A later interval may be waiting only for a node that has just been left out.
  for _, other in ipairs(redis.call('SMEMBERS', key('network', network.id, 'collecting'))) do
    close_if_complete(network, other)
  end
end

-- The setup that a report for this interval must fit, and the ids that the network has or has had.
on_network('get_report_rules', function(network)
  local job, rules = interval_job(network, args.interval), { nodes = network.nodes, former = network.former }
  local stray, status = unpack(redis.call('HMGET', key('job', job), 'stray', 'status'))
  if status and not (stray and ENDED[status]) then return with_data(rules, job, { 'setup', 'revision' }) end
  rules.setup, rules.revision = network.setup, network.revision
  return rules
end)

local function open_by_report(network)
  local number = args.interval
  if network.period_s and not is_dropped(network, number) then
    local detail = 'Interval %s is not open. The clock is at interval %s, and next/prompt gives the next number.'
    return refusal(409, detail, number, network.latest or 0)
  end
  local refused = why_not_open(network, number)
  if refused then return refused end
  if not is_in_step(network, number, args.node) then return open_stray(network, number, args.node) end
  open(network, number, now, { behind = tonumber(number) < tonumber(network.latest or 0) })
end

local function store_report(network, job, state)
  local is_first = redis.call('HSET', key('job', job, 'reports'), args.node, args.report) == 1
  write(key('job', job), { reported_at = instant(now) })
  count('reports')
  if state.stray then
    admit_if_followed(network, args.interval, args.node)
  else
    note_heard(network, args.interval, args.node, args.report)
    announce(network.id, { interval = args.interval, status = 'collecting', node = args.node })
  end
  if state.behind then go_back_if_outvoted(network, args.interval) end
  if redis.call('HEXISTS', key('job', job), 'stray') == 0 then close_if_complete(network, job) end
  return { outcome = is_first and 'stored' or 'replaced' }
end

-- A node that was not waited for has come within the deadline. This is how one that is always last gets back in.
local function welcome_back(network)
  local heard = key('network', network.id, 'heard')
  local number, report = unpack(redis.call('HMGET', heard, 'interval:' .. args.node, 'report:' .. args.node))
  if number == args.interval and report == args.report then return { outcome = 'repeated', unawaited = true } end
  note_heard(network, args.interval, args.node, args.report)
  count('reports')
  return { outcome = number == args.interval and 'replaced' or 'stored', unawaited = true }
end

local function take_report(network, job)
  local state = read(key('job', job))
  local earlier = not stale_nodes(job)[args.node] and redis.call('HGET', key('job', job, 'reports'), args.node)
  if earlier == args.report then return { outcome = 'repeated' } end
  if state.status == 'collecting' then return store_report(network, job, state) end
  if not earlier and now < tonumber(state.deadline) then return welcome_back(network) end
  return refusal(409, 'Interval %s has stopped collecting reports. Report in the next one.', args.interval)
end

on_network('report', function(network)
  wake_clock(network)
  run_tick_if_due(network)
  local job = interval_job(network, args.interval)
  local deadline = redis.call('ZSCORE', key('deadlines'), job)
  if deadline and tonumber(deadline) <= now then
    close_at_deadline(job)
    network = network_named(network.id)
  end
  local stray, status = unpack(redis.call('HMGET', key('job', job), 'stray', 'status'))
  local opens = not status or (stray and ENDED[status])
  local revision = opens and network.revision or redis.call('HGET', key('job', job, 'data'), 'revision')
  if revision ~= args.revision then return { setup_changed = true } end
  local refused = opens and open_by_report(network)
  if refused then return refused end
  local receipt = take_report(network, job)
  receipt.status, receipt.stray = unpack(redis.call('HMGET', key('job', job), 'status', 'stray'))
  receipt.opened, receipt.latest = opens, network.latest
  return receipt
end)
