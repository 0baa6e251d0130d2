# The exchanges of glm_sharded() with its workers. A round sends one task to every worker and waits
# for all the replies. With no cluster, this process is the one worker.

# The workers of one fit. Each gets a `hand` of consecutive shards, which may be none. `tick` is
# called with the number of the round whenever there is time to show progress.
new_crew <- function(cluster, labels, tick) {
  if (!is.null(cluster) && (!inherits(cluster, "cluster") || length(cluster) == 0)) {
    abort_input("`cluster` must be NULL or come from parallel::makeCluster() or its like, not %s.",
                describe(cluster))
  }
  nodes <- unique(unclass(cluster))
  hands <- parallel::splitIndices(length(labels), min(max(length(nodes), 1), length(labels)))
  hands <- c(hands, rep(list(integer()), max(length(nodes) - length(hands), 0)))
  crew <- list2env(list(
    cluster = cluster, nodes = nodes, labels = labels, tick = tick, hands = hands,
    id = basename(tempfile("fit")), rounds = 0L, lost = logical(length(hands)), engaged = FALSE,
    warnings = list(), warned = character()
  ))
  if (is_mirai(crew) && mirai_connections(crew) != length(nodes)) {
    message <- sprintf("`cluster` has %s, but %s connected. Make a new one, and give all of it.",
                       counted(length(nodes), "node"), counted(mirai_connections(crew), "worker"))
    stop(new_condition(message, c("tensoropt_worker", "tensoropt_error", "error")))
  }
  crew
}

# A node of mirai is no fixed process: a round reaches every worker once, in any order. So all the
# workers get the same task once the hands are dealt, and each reply says whose hand it is about.
is_mirai <- function(crew) inherits(crew$cluster, "miraiCluster")

mirai_connections <- function(crew) mirai::status(crew$cluster)$connections

# For each worker, how many of those with shards share its machine.
crew_neighbours <- function(crew) {
  if (is.null(crew$nodes)) {
    return(1)
  }
  hosts <- vapply(crew$nodes, function(node) paste(as.character(node[["host"]]), collapse = ""), "")
  busy <- hosts[lengths(crew$hands) > 0]
  vapply(hosts, function(host) max(sum(busy == host), 1), 0, USE.NAMES = FALSE)
}

# One round: for each hand, the value of the package's function `task`, called with the worker's
# store and `...`. `jobs`, one for each hand, replace what the stores held. After the `last` round
# the workers keep nothing.
exchange <- function(crew, task, ..., jobs = NULL, last = FALSE) {
  crew$rounds <- crew$rounds + 1L
  crew$engaged <- TRUE
  if (!is.null(jobs)) crew$warnings <- list()
  requests <- lapply(seq_along(crew$hands), function(k) {
    list(id = crew$id, task = task, arguments = list(...), last = last,
         job = if (!is.null(jobs)) c(jobs[[k]], list(hand = k)))
  })
  replies <- if (is.null(crew$nodes)) {
    list(serve_request(requests[[1]], function() crew$tick(crew$rounds)))
  } else {
    ask_nodes(crew, requests)
  }
  for (k in seq_along(replies)) {
    if (!is.null(replies[[k]]$trouble)) abort_worker(crew, k, replies[[k]]$trouble)
  }
  hands <- vapply(replies, function(reply) reply$hand %||% 0L, 0L)
  values <- Map(open_reply, list(crew), seq_along(hands), replies[match(seq_along(hands), hands)])
  if (last) crew$engaged <- FALSE
  # A survey may yet be repeated, without the cause of its warnings.
  if (is.null(jobs)) pass_warnings(crew)
  values
}

# Leaves the living workers idle, with nothing of this fit and no reply under way.
dismiss <- function(crew) {
  if (crew$engaged) {
    crew$tick <- function(round) NULL
    crew$warnings <- list()
    tryCatch(exchange(crew, "forget_shards", last = TRUE), tensoropt_error = function(e) NULL)
  }
}

# parallel's clusterCall() cannot tell which worker died, and after an error or an interrupt it
# leaves replies unread, which later calls would take for their own. So this uses the two functions
# beneath it, through which every kind of cluster works, and marks each reply with its round.
ask_nodes <- function(crew, requests) {
  send <- utils::getFromNamespace("sendCall", "parallel")
  entry <- utils::removeSource(worker_entry)
  environment(entry) <- baseenv()
  mark <- list(crew$id, crew$rounds)
  for (k in which(!crew$lost)) {
    # Packed, so that a package which the worker lacks fails inside the entry and not before it.
    arguments <- list(serialize(requests[[k]], NULL, xdr = FALSE), mark,
                      getNamespaceVersion(topenv()))
    tryCatch(suspendInterrupts(send(crew$nodes[[k]], entry, arguments)),
             error = function(e) crew$lost[k] <- TRUE)
  }
  lapply(seq_along(requests), function(k) await_reply(crew, k, mark))
}

# All that a worker runs. It must work where the package is missing, and always reply.
worker_entry <- function(request, mark, version) {
  reply <- tryCatch({
    if (!requireNamespace("tensoropt", quietly = TRUE)) {
      list(trouble = "cannot load tensoropt. Install the package there, or mend its .libPaths()")
    } else if (!identical(getNamespaceVersion("tensoropt"), version)) {
      list(trouble = sprintf("has tensoropt %s. Install %s there, as here",
                             getNamespaceVersion("tensoropt"), version))
    } else {
      asNamespace("tensoropt")$serve_request(unserialize(request))
    }
  }, error = function(e) list(trouble = paste("failed:", conditionMessage(e))),
  interrupt = function(i) list(trouble = "was interrupted"))
  c(reply, list(tensoropt_mark = mark))
}

# The reply with this `mark`, past any that an interrupted call left. NULL if the worker is lost.
await_reply <- function(crew, k, mark) {
  receive <- utils::getFromNamespace("recvResult", "parallel")
  node <- crew$nodes[[k]]
  while (!crew$lost[k]) {
    # An interrupt may come while waiting, but not halfway through a reply.
    reply <- if (wait_for(crew, node)) {
      tryCatch(list(suspendInterrupts(receive(node))), error = function(e) NULL)
    }
    if (is.list(reply[[1]]) && identical(reply[[1]][["tensoropt_mark"]], mark)) {
      return(reply[[1]])
    }
    crew$lost[k] <- is.null(reply) || is_mirai(crew)
  }
  NULL
}

# Shows progress until `node` has something to say. FALSE if it never will.
wait_for <- function(crew, node) {
  pause <- 1e-3
  while (is_mirai(crew) && mirai::unresolved(node[["mirai"]])) {
    if (mirai_connections(crew) == 0) {
      return(FALSE)
    }
    crew$tick(crew$rounds)
    Sys.sleep(pause <- min(1.1 * pause, 0.2))
  }
  while (inherits(node[["con"]], "sockconn") && !socketSelect(list(node[["con"]]), timeout = 0.2)) {
    crew$tick(crew$rounds)
  }
  TRUE
}

# The value in the reply about hand `k`.
open_reply <- function(crew, k, reply) {
  if (is.null(reply)) {
    had <- enumerate(crew$labels[crew$hands[[k]]], 4)
    abort_worker(crew, k, sprintf("has died or lost its connection. It had %s. Make a new cluster",
                                  c(had, "no shard")[1]))
  }
  crew$warnings <- c(crew$warnings, reply$warnings)
  if (!is.null(reply$fault)) pass_warnings(crew)
  if (!is.null(reply$fault) && is.null(reply$shard)) {
    abort_worker(crew, k, paste("failed:", reply$fault))
  }
  if (!is.null(reply$fault)) abort_shard(crew, reply$shard, "%s", reply$fault)
  reply$value
}

# A fit gives each of the workers' warnings once.
pass_warnings <- function(crew) {
  for (text in setdiff(names(crew$warnings), crew$warned)) {
    crew$warned <- c(crew$warned, text)
    shard <- crew$warnings[[text]]
    warn_classed("shard_warning", sprintf("In %s: %s", crew$labels[shard], text), shard = shard)
  }
}

abort_worker <- function(crew, k, fault) {
  host <- crew$nodes[[k]][["host"]]
  where <- if (is_text(host)) sprintf(" (on %s)", host) else ""
  message <- sprintf("Worker %d%s %s.", k, where, fault)
  stop(new_condition(message, c("tensoropt_worker", "tensoropt_error", "error"), worker = k))
}

abort_shard <- function(crew, shard, format, ...) {
  message <- sprintf("In %s: %s", crew$labels[shard], sprintf(format, ...))
  class <- c("tensoropt_shard", "tensoropt_input", "tensoropt_error", "error")
  stop(new_condition(message, class, shard = shard))
}

# "shard 2", with its name and its own value, such as a path or a year, if it has them.
shard_labels <- function(shards) {
  vapply(seq_along(shards), function(k) {
    shard <- shards[[k]]
    own <- c(names(shards)[k], if (is.atomic(shard) && length(shard) == 1) as.character(shard))
    own <- setdiff(own, c("", NA, k))
    paste0("shard ", k, if (length(own) > 0) sprintf(" (%s)", toString(dQuote(own, FALSE))))
  }, "")
}
