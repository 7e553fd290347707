-- What workers do. The queue may deliver a job twice, so each step checks the record first, and the first result wins.

-- Defines an operation that is given the state of args.job, and does nothing if that job has ended or is gone.
local function on_unfinished(name, operation)
  operations[name] = function()
    local state = read(key('job', args.job))
    if not state.status or ENDED[state.status] then return { ended = true } end
    return operation(args.job, state)
  end
end

-- Counts an attempt that ended without a result. Returns whether that was the job's last chance.
local function lose_attempt(job, fault)
  count('lost_attempts')
  local lost = redis.call('HINCRBY', key('job', job), 'lost_attempts', 1)
  if lost < MAX_LOST_ATTEMPTS then return false end
  finish(job, 'failed', { error = string.format('Given up after %d tries. On the last, %s.', lost, fault) })
  return true
end

local function last_plan(state, revision)
  local network = read(key('network', state.network))
  local last = network.last_good and with_data({}, interval_job(network, network.last_good), { 'revision', 'plan' })
  return last and last.revision == revision and last.plan
end

on_unfinished('start_job', function(job, state)
  if state.status == 'running' and lose_attempt(job, 'the worker died or lost its connection') then
    return { ended = true }
  end
  if not state.attempts then observe('queue_wait_seconds', kind_of(job), now - state.queued_at) end
  state = set_status(job, 'running', { attempts = (state.attempts or 0) + 1, started_at = instant(now) })
  with_data(state, job, { 'time_limit_s', 'revision' })
  state.last_plan = state.network and last_plan(state, state.revision)
  return with_inputs(state, job)
end)

on_unfinished('check_job', function() return {} end)

-- Gives a job back. With a fault, the attempt counts against it.
on_unfinished('release_job', function(job, state)
  if state.status == 'running' and state.attempts == args.attempt then
    if not (args.fault and lose_attempt(job, args.fault)) then enqueue(job) end
  end
  redis.call('ZADD', key('reminders'), 'XX', now + RELEASE_DELAY_S, job)
  return {}
end)

on_unfinished('fail_job', function(job)
  finish(job, 'failed', { error = args.error })
  return {}
end)

-- Each demand's moving mean rate. One that is no longer asked for fades, and is then forgotten.
local function mean_rates(means, rates)
  for demand, mean in pairs(means) do
    means[demand] = (1 - FAIRNESS_STEP) * mean + FAIRNESS_STEP * (rates[demand] or 0)
    if not rates[demand] and means[demand] < 1e-12 then means[demand] = nil end
  end
  for demand, rate in pairs(rates) do means[demand] = means[demand] or rate end
  return means
end

local function note_good_interval(state)
  local hash = key('network', state.network)
  local last_good, served = unpack(redis.call('HMGET', hash, 'last_good', 'served'))
  if tonumber(state.interval) > tonumber(last_good or 0) then write(hash, { last_good = state.interval }) end
  if args.rates then
    write(hash, { served = cjson.encode(mean_rates(cjson.decode(served or '{}'), cjson.decode(args.rates))) })
  end
end

on_unfinished('complete_job', function(job, state)
  for name, value in pairs(args) do
    if name == 'plan' or name == 'weights' or string.sub(name, 1, 5) == 'part:' then
      redis.call('HSET', key('job', job, 'data'), name, value)
    end
  end
  if state.network then note_good_interval(state) end
  observe('solve_seconds', kind_of(job), tonumber(args.solve_seconds))
  if args.gap then observe('gap', kind_of(job), tonumber(args.gap)) end
  finish(job, 'succeeded', {
    objective = args.objective, upper_bound = args.upper_bound, gap = args.gap, sum_rate = args.sum_rate,
    solve_seconds = args.solve_seconds,
  })
  return {}
end)

function operations.heartbeat()
  redis.call('ZADD', key('workers'), now + args.life_s, args.worker)
  redis.call('ZREMRANGEBYSCORE', key('workers'), '-inf', now)
  return {}
end

function operations.live_workers()
  local workers = {}
  for i, name in ipairs(redis.call('ZRANGEBYSCORE', key('workers'), now, '+inf')) do workers[i] = { name = name } end
  return {}, workers
end
