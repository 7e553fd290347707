-- Reading intervals.

-- Defines an operation that is given the job and state of args.interval: a number, latest or last_good.
local function on_interval(name, operation)
  on_network(name, function(network)
    local number = tonumber(args.interval) and args.interval or network[args.interval]
    local job = number and interval_job(network, number)
    local state = job and read(key('job', job))
    if state and state.status then return operation(job, state) end
    if number and is_dropped(network, number) then
      return refusal(404, 'Interval %s is no longer kept. Ask for a later one, or for last_good.', number)
    end
    return { not_yet = true }
  end)
end

on_interval('get_prompt', function(job, state) return with_data(state, job, { 'prompt' }) end)
on_interval('get_setup', function(job, state) return with_data(state, job, { 'setup' }) end)
on_interval('get_inputs', function(job, state) return with_inputs(state, job) end)
on_interval('get_part', function(job, state) return with_data(state, job, { 'nodes', 'part:' .. args.node }) end)

on_interval('get_interval', function(job, state)
  for _, node in ipairs(redis.call('HKEYS', key('job', job, 'reports'))) do state['report:' .. node] = true end
  return with_data(state, job, { 'nodes', 'stale', 'weights', 'plan' })
end)

on_network('list_intervals', function(network)
  local intervals, states = key('network', args.network, 'intervals'), {}
  local below = args.before and '(' .. args.before or '+inf'
  for i, number in ipairs(redis.call('ZREVRANGEBYSCORE', intervals, below, '-inf', 'LIMIT', 0, args.limit)) do
    states[i] = read(key('job', interval_job(network, number)))
  end
  return {}, states
end)
