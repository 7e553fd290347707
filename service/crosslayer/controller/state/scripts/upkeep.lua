-- What falls due with time. Every process of a controller sweeps, so none of it depends on one of them.

local BATCH = 100

local function due(name, time) return redis.call('ZRANGEBYSCORE', key(name), '-inf', time, 'LIMIT', 0, BATCH) end

local function drop_old_solves()
  local excess = math.min(BATCH, redis.call('ZCARD', key('solves')) - args.retain_solves)
  local old = excess > 0 and redis.call('ZRANGE', key('solves'), 0, excess - 1)
  for _, job in ipairs(old or due('solves', now - args.retain_solves_s)) do
    forget(job)
    redis.call('ZREM', key('solves'), job)
  end
end

-- Returns the jobs whose place in the queue should be checked: a process may have died before it queued one.
function operations.sweep()
  for _, job in ipairs(due('deadlines', now)) do close_at_deadline(job) end
  if args.retain_solves then drop_old_solves() end
  local reminders = {}
  for i, job in ipairs(due('reminders', now)) do
    local status = redis.call('HGET', key('job', job), 'status')
    reminders[i] = { job = job, lane = kind_of(job), ended = not status or ENDED[status] }
    if reminders[i].ended then
      redis.call('ZREM', key('reminders'), job)
    else
      redis.call('ZADD', key('reminders'), now + LATER_REMINDER_S, job)
    end
  end
  local deadline = redis.call('ZRANGE', key('deadlines'), 0, 0, 'WITHSCORES')[2]
  return { next_deadline_s = deadline and deadline - now }, reminders
end

function operations.metrics()
  local metrics = read(key('metrics'))
  for _, kind in ipairs({ 'interval', 'solve' }) do
    for _, status in ipairs({ 'queued', 'running' }) do
      metrics[status .. ':' .. kind] = redis.call('SCARD', key('jobs', kind, status))
    end
  end
  metrics.networks = redis.call('SCARD', key('networks'))
  metrics.workers = redis.call('ZCOUNT', key('workers'), now, '+inf')
  return metrics
end
