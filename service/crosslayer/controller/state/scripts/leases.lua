-- A worker holds a lease on the job that it runs, and renews it as it works. A lease runs on the controller's uptime,
-- which stands still while Redis is away, so that an outage does not look like the death of every worker.

local function uptime()
  local seconds, at = unpack(redis.call('HMGET', key('metrics'), 'uptime_s', 'uptime_at'))
  return (seconds or 0) + math.min(math.max(now - (at or now), 0), LONGEST_SWEEP_GAP_S)
end

-- Only leases read the uptime, so an idle controller need not write it.
local function advance_uptime()
  if redis.call('EXISTS', key('jobs', 'interval', 'running'), key('jobs', 'solve', 'running')) > 0 then
    write(key('metrics'), { uptime_s = instant(uptime()), uptime_at = instant(now) })
  end
end

local function renew_lease(job) write(key('job', job), { leased_until = instant(uptime() + LEASE_S) }) end

local function is_leased(job)
  local status, leased_until = unpack(redis.call('HMGET', key('job', job), 'status', 'leased_until'))
  return status == 'running' and leased_until and uptime() < tonumber(leased_until)
end

-- Counts an attempt that ended without a result. Returns whether that was the job's last chance.
local function lose_attempt(job, fault)
  count('lost_attempts')
  local lost = redis.call('HINCRBY', key('job', job), 'lost_attempts', 1)
  if lost < MAX_LOST_ATTEMPTS then return false end
  finish(job, 'failed', { error = string.format('Given up after %d tries. On the last, %s.', lost, fault) })
  return true
end

local function presume_dead(job, attempt)
  write(key('job', job), { ['presumed_dead:' .. attempt] = true })
  return lose_attempt(job, 'the worker died or lost its connection')
end

-- A worker that is heard from again was only cut off from Redis, so its attempt does not count against the job.
local function acquit(job, attempt)
  if attempt and redis.call('HDEL', key('job', job), 'presumed_dead:' .. attempt) == 1 then
    redis.call('HINCRBY', key('job', job), 'lost_attempts', -1)
  end
end
