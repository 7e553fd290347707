-- Networks. The epoch tells a network from an earlier one of the same id, and the revision one setup from another.

local function no_network()
  return refusal(404, 'There is no network %s. Register it with PUT /v1/networks/%s.', args.network, args.network)
end

-- Defines an operation that is given the record of args.network, and is refused if there is none.
local function on_network(name, operation)
  operations[name] = function()
    local network = read(key('network', args.network))
    if not network.epoch then return no_network() end
    return operation(network)
  end
end

local function drop_departed_nodes()
  local heard, present = key('network', args.network, 'heard'), {}
  for _, node in ipairs(cjson.decode(args.nodes)) do present[node] = true end
  for _, field in ipairs(redis.call('HKEYS', heard)) do
    if not present[string.match(field, '^%a+:(.*)$')] then redis.call('HDEL', heard, field) end
  end
end

function operations.put_network()
  local hash = key('network', args.network)
  local created = redis.call('EXISTS', hash) == 0
  if created then
    if redis.call('SCARD', key('networks')) >= MAX_NETWORKS then
      return refusal(409, 'The controller holds %d networks, which is the most it may. Delete one.', MAX_NETWORKS)
    end
    redis.call('SADD', key('networks'), args.network)
    create(hash, { epoch = args.epoch, secret = args.secret })
  end
  drop_departed_nodes()
  for _, name in ipairs({
    'setup', 'revision', 'scale', 'nodes', 'prompt', 'subcarriers', 'deadline_s', 'max_stale', 'time_limit_s',
  }) do
    write(hash, { [name] = args[name] })
  end
  return { created = created }
end

on_network('get_network', function(network) return network end)

function operations.list_networks()
  local summaries = {}
  for _, id in ipairs(redis.call('SMEMBERS', key('networks'))) do
    local nodes, subcarriers, latest, last_good =
      unpack(redis.call('HMGET', key('network', id), 'nodes', 'subcarriers', 'latest', 'last_good'))
    summaries[#summaries + 1] = {
      id = id, nodes = #cjson.decode(nodes), subcarriers = subcarriers,
      latest_interval = latest, last_good_interval = last_good,
    }
  end
  return {}, summaries
end

on_network('delete_network', function(network)
  local id = args.network
  for _, number in ipairs(redis.call('ZRANGE', key('network', id, 'intervals'), 0, -1)) do
    forget(interval_job(network, number))
  end
  for _, part in ipairs({ 'intervals', 'collecting', 'heard', 'opened', 'events' }) do
    redis.call('UNLINK', key('network', id, part))
  end
  redis.call('UNLINK', key('network', id))
  redis.call('SREM', key('networks'), id)
  wake(id)
  wake(id .. '/events')
  return {}
end)

on_network('events', function(network)
  local stream, events = key('network', args.network, 'events'), {}
  local newest = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1]
  if args.after then
    for i, entry in ipairs(redis.call('XRANGE', stream, '(' .. args.after, '+', 'COUNT', args.limit)) do
      events[i] = unflat(entry[2], { id = entry[1] }, '')
    end
  end
  return { epoch = network.epoch, newest = newest and newest[1] or '0' }, events
end)
