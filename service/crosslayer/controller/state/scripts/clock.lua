-- The clock of a network with period_s. Tick k falls at clock_at + k × period_s, so no delay adds up to a drift, and
-- opens the interval clock_number + k, so a tick that was missed leaves a gap in the numbers.

local function tick_time(network, tick) return network.clock_at + tick * network.period_s end
local function last_tick(network) return math.floor((now - network.clock_at) / network.period_s) end

local function await_tick(network, tick)
  update(network, { next_tick = whole(tick) })
  redis.call('ZADD', key('ticks'), instant(tick_time(network, tick)), network.id)
end

local function mark_late(job)
  if redis.call('HSET', key('job', job), 'late', 'true') == 1 then count('late_plans') end
end

local function mark_if_unfinished(network)
  local job = network.latest and interval_job(network, network.latest)
  local state = job and read(key('job', job))
  if state and state.starts_at and not ENDED[state.status] and tonumber(state.starts_at) <= now then mark_late(job) end
end

local function is_quiet(network)
  local wanted_at = math.max(network.reported_at or 0, network.woken_at)
  return now - wanted_at > math.max(QUIET_S, QUIET_PERIODS * network.period_s)
end

-- Opens the interval of the present tick, unless its deadline has passed. The clock of a quiet network then sleeps.
local function run_tick(network)
  local tick = math.max(last_tick(network), network.next_tick)
  local opened_at, skipped = tick_time(network, tick), tick - network.next_tick
  await_tick(network, tick + 1)
  mark_if_unfinished(network)
  if now < opened_at + network.deadline_s then
    local timing = { starts_at = instant(tick_time(network, tick + 1)), period_s = network.period_s }
    open(network, whole(network.clock_number + tick), opened_at, timing)
  else
    skipped = skipped + 1
  end
  if skipped > 0 then count('skipped_intervals', whole(skipped)) end
  if is_quiet(network) then
    update(network, { asleep = true })
    redis.call('ZREM', key('ticks'), network.id)
    wake(network.id)
    wake(network.id .. '/events')
  end
end

local function run_tick_if_due(network)
  local due_at = redis.call('ZSCORE', key('ticks'), network.id)
  if due_at and tonumber(due_at) <= now then run_tick(network) end
end

-- A clock that wakes goes on with the ticks that it would have had.
local function wake_clock(network)
  if not network.asleep then return end
  update(network, { woken_at = instant(now) })
  unset(network, { 'asleep' })
  await_tick(network, math.max(last_tick(network) + 1, network.next_tick))
end

on_network('wake_clock', function(network)
  wake_clock(network)
  return {}
end)

local function stop_clock(network)
  redis.call('ZREM', key('ticks'), network.id)
  unset(network, { 'period_s', 'clock_at', 'clock_number', 'next_tick', 'woken_at', 'asleep', 'overrun_s' })
end

-- A new clock ticks at once. A changed one keeps the tick that was promised, if that is within one new period.
local function set_clock(network, period_s)
  wake_clock(network)
  if period_s == network.period_s then return end
  if not period_s then return stop_clock(network) end
  local first_at = network.period_s and math.min(tick_time(network, network.next_tick), now + period_s) or now
  for number in pairs(read(key('network', network.id, 'strays'))) do forget_stray(network, number) end
  update(network, {
    period_s = period_s, clock_at = instant(first_at), clock_number = whole((network.latest or 0) + 1),
    woken_at = instant(now),
  })
  await_tick(network, 0)
  if first_at <= now then run_tick(network) end
end

-- A late plan starts at the first tick after it is ready, so that all the nodes still change over together.
local function postpone(job, state)
  mark_late(job)
  local periods = math.floor((now - state.starts_at) / state.period_s) + 1
  write(key('job', job), { starts_at = instant(state.starts_at + periods * state.period_s) })
end
