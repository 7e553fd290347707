-- One-off solves.

function operations.check_room()
  local waiting = redis.call('SCARD', key('jobs', 'solve', 'queued'))
  if waiting >= tonumber(args.max_queue) and redis.call('EXISTS', key('job', args.job)) == 0 then
    return refusal(429, 'The queue is full, with %d solves waiting. Try again later, or add workers.', waiting)
  end
  return {}
end

function operations.get_solve()
  local state = read(key('job', args.job))
  if not state.status then return refusal(404, 'There is no such solve, or it is no longer kept. Check the id.') end
  return with_data(state, args.job, { 'plan' })
end

function operations.submit_solve()
  local room = operations.check_room()
  if room.refused then return room end
  local digest = redis.call('HGET', key('job', args.job), 'digest')
  if not digest then
    create(key('job', args.job), { digest = args.digest })
    write(key('job', args.job, 'data'), { problem = args.problem, time_limit_s = args.time_limit_s })
    enqueue(args.job)
  elseif digest ~= args.digest then
    return refusal(409, 'This Idempotency-Key was used for another problem. Give each problem its own key.')
  end
  return operations.get_solve()
end

function operations.cancel_solve()
  local status = redis.call('HGET', key('job', args.job), 'status')
  if status and not ENDED[status] then finish(args.job, 'cancelled', { error = 'Cancelled on request.' }) end
  return operations.get_solve()
end
