-- Every change of state is one call of one script, so no crash or race leaves it half made. script.py joins the files of
-- this folder in order, after defining the constants in capitals. ARGV is an operation's name, then names and values.
--
-- The keys, all below "crosslayer:":
--   format                     the version of the records
--   networks                   set of ids
--   network:ID                 hash: the setup, and which intervals are the latest, the last good and waiting
--   network:ID:intervals       sorted set of the retained interval numbers
--   network:ID:collecting      set of the jobs that still take reports
--   network:ID:heard           hash: each node's last report
--   network:ID:opened          hash: the interval that each idempotency key opened
--   network:ID:events          stream
--   job:JOB                    hash: status, times and figures. JOB is interval-EPOCH-NUMBER or solve-ID
--   job:JOB:data               hash: the inputs, and the plan with each node's part
--   job:JOB:reports            hash: by node
--   jobs:KIND:STATUS           set of the jobs that have not ended
--   deadlines, reminders       sorted sets of jobs, by when to stop collecting and when to check the queue
--   solves                     sorted set of the one-off solves that have ended, by when
--   workers                    sorted set, by when each heartbeat lapses
--   metrics                    hash of counts

local args = {}
for i = 2, #ARGV, 2 do args[ARGV[i]] = ARGV[i + 1] end

-- Redis has the only clock, so the machines of a controller need not agree on the time.
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6

local operations = {}
local changes = {}

local function key(...) return 'crosslayer:' .. table.concat({ ... }, ':') end

-- Lua's own conversion keeps 14 digits, too few for a time or a large interval number.
local function whole(number) return string.format('%.0f', number) end
local function instant(seconds) return string.format('%.6f', seconds) end

local function flat(record)
  local list = {}
  for name, value in pairs(record) do
    if value then
      list[#list + 1] = name
      list[#list + 1] = tostring(value)
    end
  end
  return list
end

local function unflat(list, record, prefix)
  for i = 1, #list, 2 do record[prefix .. list[i]] = list[i + 1] end
  return record
end

local function read(hash) return unflat(redis.call('HGETALL', hash), {}, '') end
local function write(hash, record) redis.call('HSET', hash, unpack(flat(record))) end

local function create(hash, record)
  redis.call('SET', key('format'), FORMAT, 'NX')
  record.format = FORMAT
  write(hash, record)
end

local function refusal(status, detail, ...) return { refused = status, detail = string.format(detail, ...) } end
local function wake(topic) redis.call('PUBLISH', WAKEUPS, topic) end
local function count(name) redis.call('HINCRBY', key('metrics'), name, 1) end

local function observe(histogram, kind, value)
  local series, bucket = histogram .. ':' .. kind .. ':', '+Inf'
  for _, edge in ipairs(BUCKETS[histogram]) do
    if value <= tonumber(edge) then
      bucket = edge
      break
    end
  end
  count(series .. bucket)
  redis.call('HINCRBYFLOAT', key('metrics'), series .. 'sum', value)
end
