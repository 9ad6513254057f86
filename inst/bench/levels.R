# Factors with hundreds and thousands of levels, beside one logit with fixed effects. Both run on one thread.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
options(semicausal.threads = 1)

cells <- function(levels, n) {
  set.seed(1)
  data <- data.frame(x = rnorm(n), z = rnorm(n), cell = factor(sample(levels, n, TRUE)))
  data$t <- rbinom(n, 1, pnorm(0.3 * data$x + 0.5 * data$z + rnorm(levels, 0, 0.3)[data$cell]))
  data$y <- data$t + data$x + rnorm(n)
  data
}

# With five rows in a level, some levels lack an arm, and the fits say so.
quietly <- function(code) suppressWarnings(suppressMessages(code))

sizes <- data.frame(levels = c(400, 4000, 4000), n = c(2e4, 2e4, 2e5))
if (quick) sizes <- sizes[1:2, ]
for_sizes <- function(fun) Map(function(levels, n) fun(cells(levels, n), levels), sizes$levels, sizes$n)

part("weight", {
  need_peers("fixest")
  for_sizes(function(data, levels) {
    peer <- seconds(fixest::feglm(t ~ x + z | cell, data, binomial, nthreads = 1, notes = FALSE))
    weigh <- function(...) quietly(effect_weight(y ~ t | x + z + cell, data, inference = "asymptotic", ...))
    own <- seconds(weigh())
    unchecked <- seconds(weigh(check = FALSE))
    report("effect_weight() over one feglm()",
      levels = levels, n = nrow(data), feglm_s = peer, weight_s = own, ratio = own / peer,
      ratio_unchecked = unchecked / peer
    )
  })
})

part("policy", {
  taken <- unlist(for_sizes(function(data, levels) {
    fit <- NULL
    time <- seconds(times = 3, {
      fit <- quietly(effect_policy(y ~ t | x + cell | x + cell + z, data, policy_shift(z = 0.1), seed = 1))
    })
    report("effect_policy()", levels = levels, n = nrow(data), splits = fit$repeats, seconds = time)
    time
  }))
  for (k in seq_along(taken)[-1]) {
    report("Growth",
      levels = sizes$levels[k] / sizes$levels[1], rows = sizes$n[k] / sizes$n[1], time = taken[k] / taken[1]
    )
  }
})

part("others", {
  data <- cells(400, 2e4)
  calls <- alist(
    match = effect_match(y ~ t | x + z + cell, data, draws = 199, seed = 1),
    subclass = effect_subclass(y ~ t | x + z + cell, data, draws = 199, seed = 1),
    unpenalised = effect_aipw(y ~ t | x + z + cell, data, learner = learn_glm(penalty = "none"), repeats = 1, seed = 1)
  )
  for (name in names(calls)) report(name, levels = 400, seconds = seconds(quietly(eval(calls[[name]])), 1))
})
