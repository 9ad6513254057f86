# How long each kind of long call takes to stop after an interrupt. Unix only.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# The process signals itself after `delay` seconds. NA if the call ended before.
latency <- function(call, delay) {
  start <- Sys.time()
  finished <- FALSE
  tryCatch(interrupt = function(e) NULL, {
    system(paste("(sleep", delay, "; kill -INT", Sys.getpid(), ") &"))
    suppressMessages(suppressWarnings(eval(call, globalenv())))
    finished <- TRUE
    Sys.sleep(delay + 5)
  })
  if (finished) NA else as.double(Sys.time() - start, units = "secs") - delay
}

part("latency", {
  list2env(envir = globalenv(), list(
    large = simulate_design("match", 1e6), wide = simulate_design("match", 1e5, dgp = 4),
    policy = simulate_design("policy", 1e6), sets = simulate_design("set", 2e4), noisy = simulate_design("decon", 1e6),
    trial = data.frame(y = stats::rbinom(500, 1, 0.5), d = stats::rbinom(500, 1, 0.5), z = 0:1)
  ))
  calls <- alist(
    effect_aipw(y ~ treated | ., large), effect_aipw(y ~ treated | ., wide[1:20000, ], repeats = 100),
    effect_kernel(y ~ treated | ., large), kernel_bw(y ~ ., wide), effect_match(y ~ treated | ., large),
    effect_match(y ~ treated | ., large[1:2000, ], "ATT", replace = FALSE, method = "optimal", caliper = c(x.1 = 2)),
    effect_weight(y ~ treated | ., large), effect_sampled(y ~ treated | ., wide, 0.3),
    effect_policy(y ~ s | x.1 | z.1, policy, policy_expand(1:9 / 10), repeats = 50),
    set_test(sets, set_ball(c(0, 0), 2), draws = 1e5), interval_lm(cbind(y, y + 1) ~ x.1, wide, draws = 1e5),
    effect_bounds(y ~ d | z, trial, draws = 1e6), shape_test(large$x.1[1:2000], large$y[1:2000], "circle", draws = 1e6),
    decon_cdf(noisy, error_laplace(0.5)), decon_gof_test(noisy, error_laplace(0.5))
  )
  for (call in calls) {
    report(as.character(call[[1]]), after_1_s = latency(call, 1), after_3_s = latency(call, 3))
  }
})
