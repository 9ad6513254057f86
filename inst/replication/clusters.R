# The coverage of dependent rows and of small samples: clusters, centres, blocks and surveys.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
source(file.path(dirname(script), "designs.R"))

three <- function(n) data.frame(x1 = stats::rnorm(n), x2 = stats::rnorm(n), x3 = stats::rbinom(n, 1, 0.5))

# Clusters of these sizes, of which half are treated.
villages <- function(sizes, effect) {
  id <- rep(seq_along(sizes), sizes)
  data <- cbind(three(length(id)), id, t = sample(rep(0:1, length(sizes) / 2))[id])
  cbind(data, y = effect * data$t + data$x1 + 0.6 * stats::rnorm(length(sizes))[id] + stats::rnorm(length(id)))
}

lognormal_sizes <- function(count, median, sd) pmax(2, round(median * exp(sd * stats::qnorm(stats::ppoints(count)))))

# The centre raises both the chance of treatment and the outcome. Effects differ between centres by `spread`.
centres <- function(sizes, spread = 0) {
  centre <- factor(rep(seq_along(sizes), sizes))
  level <- stats::rnorm(length(sizes))[centre]
  data <- data.frame(centre, x = stats::rnorm(length(centre)))
  data$t <- stats::rbinom(nrow(data), 1, stats::plogis(0.8 * level + 0.4 * data$x))
  cbind(data, y = level + data$x + data$t * spread * stats::rnorm(length(sizes))[centre] + stats::rnorm(nrow(data)))
}

pairs <- function(count) {
  data <- data.frame(pair = gl(count, 2), t = c(replicate(count, sample(0:1))))
  cbind(data, y = stats::rnorm(count)[data$pair] + 0.3 * data$t + stats::rnorm(2 * count))
}

# Three hundred people of a population of `size`.
census <- function(size) {
  data <- data.frame(x = stats::rnorm(300), size)
  data$t <- stats::rbinom(300, 1, stats::plogis(data$x / 2))
  survey::svydesign(~1, fpc = ~size, data = cbind(data, y = data$t + data$x + stats::rnorm(300)))
}

# Three sampling units in each of 15 strata, without the `first` rows.
stratified <- function(first = 0) {
  data <- data.frame(stratum = rep(1:15, each = 60), psu = rep(1:45, each = 20), x = stats::rnorm(900))
  data <- cbind(data, w = stats::runif(900, 5, 30), t = stats::rbinom(900, 1, stats::plogis(data$x / 2)))
  data$y <- data$t + data$x + stats::rnorm(45)[data$psu] + stats::rnorm(900)
  survey::svydesign(~psu, strata = ~stratum, weights = ~w, data = data[1:900 > first, ])
}

# Each design has its true effect, and gives the arguments of an estimator.
design <- function(truth, arguments) list(truth = truth, arguments = arguments)
designs <- list(
  centres = design(0, function() list(y ~ t | x + centre, centres(rep(25, 40)), cluster = ~centre)),
  unequal = design(1, function() list(y ~ t | x1 + x2, villages(lognormal_sizes(40, 12.2, 1.2), 1), cluster = ~id)),
  twelve = design(0, function() {
    list(y ~ t | x1, villages(c(10, 15, 20, 20, 30, 30, 40, 50, 60, 80, 100, 145), 0), cluster = ~id)
  }),
  rare = design(0, function() {
    data <- data.frame(id = rep(1:40, each = 50), x = stats::rnorm(2000))
    chance <- stats::plogis(-5.2 + 1.4 * stats::rnorm(40)[data$id] + 0.3 * data$x)
    list(y ~ t | x, transform(data, t = id %% 2, y = stats::rbinom(2000, 1, chance)), cluster = ~id)
  }),
  small_trial = design(0, function() {
    data <- data.frame(t = rep(0:1, 40), x = stats::rnorm(80))
    list(y ~ t | x, transform(data, y = stats::rbinom(80, 1, stats::plogis(-0.5 + 2.5 * x))))
  }),
  pairs = design(0.3, function() list(y ~ t | pair, pairs(100))),
  forty = design(1, function() {
    data <- cbind(three(40), t = rep(0:1, 20))
    list(y ~ t | x1 + x2 + x3, transform(data, y = t + x1 + x2 / 2 + stats::rnorm(40)))
  }),
  four_fifths = design(1, function() list(y ~ t | x, census(375))),
  census = design(1, function() list(y ~ t | x, census(300))),
  lonely = design(1, function() list(y ~ t | x, stratified(40), subset = quote(stratum > 1))),
  jackknife = design(1, function() list(y ~ t | ., survey::as.svrepdesign(stratified())))
)

# These set no constant of the method.
further_designs <- list(
  varying_centres = design(0, function() {
    list(y ~ t | x + centre, centres(lognormal_sizes(20, 50, 0.6), 0.5), cluster = ~centre)
  }),
  weighted_villages = design(1, function() {
    data <- villages(lognormal_sizes(24, 20, 0.6), 1)
    data$w <- stats::rlnorm(24, 0, 0.4)[data$id] * stats::rlnorm(nrow(data), 0, 0.4)
    list(y ~ t | x1 + x3, data, cluster = ~id, weights = ~w)
  }),
  eight_schools = design(1, function() {
    id <- rep(1:48, lognormal_sizes(48, 25, 0.5))
    data <- data.frame(id, x = stats::rlnorm(length(id), 0, 0.6), t = (sample(48) <= 8)[id])
    data$y <- data$t + log(data$x) + 0.4 * stats::rt(48, 5)[id] + stats::rexp(length(id))
    list(y ~ t | log(x), data, "ATT", cluster = ~id)
  }),
  hundred_within = design(1, function() list(y ~ d | x, clustered(FALSE), cluster = ~id)),
  hundred_whole = design(1, function() list(y ~ d | x, clustered(TRUE), cluster = ~id))
)

estimators <- list(
  aipw = effect_aipw, kernel = effect_kernel, weight = function(...) effect_weight(..., inference = "asymptotic"),
  bootstrap = function(...) effect_weight(..., draws = 499)
)

# Coverage, and the share of samples with each kind of warning. A survey design has no bootstrap.
cover <- function(designs, estimators) {
  for (name in names(designs)) {
    is_survey <- !is.data.frame(designs[[name]]$arguments()[[2]])
    for (estimator in setdiff(names(estimators), if (is_survey) "bootstrap")) {
      fit <- function() do.call(estimators[[estimator]], designs[[name]]$arguments())
      show(cbind(design = name, estimator, summarise_fits(1000, designs[[name]]$truth, fit)))
    }
  }
}

interval_length <- function(fit) diff(stats::confint(fit)[1, ])[[1]]

for (name in names(designs)) part(name, cover(designs[name], estimators))
part("further", cover(further_designs, estimators))
part("others", cover(designs[c("unequal", "twelve", "forty")], list(
  kernel_bootstrap = function(...) effect_kernel(..., inference = "bootstrap", draws = 499)
)))
part("others", cover(designs["forty"], list(
  match = function(...) effect_match(..., draws = 499),
  subclass = function(...) effect_subclass(..., subclasses = 2, draws = 499),
  sampled = function(...) effect_sampled(..., shares = 0.3)
)))

part("known_score", show(averages(1000, function() {
  arguments <- designs$small_trial$arguments()
  adjusted <- do.call(effect_aipw, c(arguments, list(propensity = 0.5, learner = learn_glm())))
  plain <- effect_aipw(y ~ t | 1, arguments[[2]], propensity = 0.5)
  c(coverage = covers(adjusted, 0), length = interval_length(adjusted), unadjusted = interval_length(plain))
})))

# Each block has these `sizes` of each arm, in clusters if `rows()` gives them more than one row.
# Blocks differ in their level and in their effect, whose mean is 1 for each step from one arm to the next.
blocked <- function(sizes, rows = function(count) rep(1, count)) {
  units <- data.frame(block = rep(seq_along(sizes), vapply(sizes, sum, 0)))
  units$arm <- unlist(lapply(sizes, function(own) sample(rep(seq_along(own) - 1, own))))
  id <- rep(seq_len(nrow(units)), rows(nrow(units)))
  data <- cbind(units[id, ], id, x = stats::rnorm(length(id)))
  level <- stats::rnorm(length(sizes), 0, 1.5)[data$block]
  effect <- 1 + data$x / 2
  cbind(data, y = level + data$x + data$arm * effect + 0.5 * stats::rnorm(max(id))[id] + stats::rnorm(length(id)))
}

part("blocks", {
  unequal <- function(count) round(stats::rlnorm(count, 3, 0.5))
  trials <- list(
    twenty_pairs = list(rep(list(c(1, 1)), 20)), blocks_of_four = list(rep(list(c(2, 2)), 15)),
    unequal_shares = list(list(c(10, 30), c(40, 20), c(25, 25), c(45, 5))),
    mixed = list(c(rep(list(c(1, 2)), 10), list(c(12, 8), c(3, 3)))), three_arms = list(rep(list(c(2, 2, 2)), 12)),
    paired_clusters = list(rep(list(c(1, 1)), 10), unequal), stratified_clusters = list(rep(list(c(3, 3)), 4), unequal)
  )
  show(over(trial = names(trials), function(trial) {
    averages(1000, function() {
      data <- do.call(blocked, trials[[trial]])
      cluster <- if (anyDuplicated(data$id)) ~id
      fit <- effect_aipw(y ~ arm | x, data, learner = learn_glm(), blocks = ~block, cluster = cluster)
      ignored <- effect_aipw(y ~ arm | x, data, learner = learn_glm(), cluster = cluster)
      subgroups <- suppressWarnings(compare_arms(fit, by = ~ x > 0), classes = "semicausal_subgroup")
      c(
        coverage = covers(fit, 1)[1], subgroup = covers(subgroups, 1 - stats::dnorm(0))[1],
        length = interval_length(fit), ignored = interval_length(ignored)
      )
    })
  }))
})

# Arm means, a ratio, subgroups and a curve, among twenty unequal villages.
part("questions", show(over(estimator = names(estimators)[1:3], function(estimator) {
  averages(1000, function() {
    data <- transform(villages(lognormal_sizes(20, 30, 0.7), 1), y = y + 5)
    fit <- estimators[[estimator]](y ~ t | x1 + x3, data, cluster = ~id)
    quietly <- function(code) suppressWarnings(code, classes = "semicausal_subgroup")
    groups <- quietly(compare_arms(fit, by = ~x3))
    c(
      mean = covers(arm_means(fit), 5:6)[1], ratio = covers(compare_arms(fit, "ratio"), 1.2),
      subgroup = covers(groups, 1)[1], band = all(covers(quietly(compare_arms(fit, by = ~x1)), 1))
    )
  })
})))

# Half of 60 areas, and half of the 40 people in each. The target is this population's own mean effect, which varies.
part("finite", show(over(estimator = names(estimators)[1:3], function(estimator) {
  averages(1000, function() {
    people <- data.frame(area = rep(1:60, each = 40), person = 1:2400, areas = 60, size = 40)
    people$x <- stats::rnorm(60)[people$area] + stats::rnorm(2400)
    effect <- 1 + people$x / 2
    people$t <- stats::rbinom(2400, 1, stats::plogis(people$x / 3))
    people$y <- people$x + people$t * effect + stats::rnorm(2400)
    drawn <- people[people$area <= 30 & people$person %% 2 == 0, ]
    fit <- estimators[[estimator]](y ~ t | x, survey::svydesign(~ area + person, fpc = ~ areas + size, data = drawn))
    halves <- covers(compare_arms(fit, by = ~ x > 0), tapply(effect, people$x > 0, mean))
    c(coverage = covers(fit, mean(effect)), subgroup = halves[1])
  })
})))

# Policy effects and the marginal effect, which is 1 everywhere, with the instrument of each row or of its whole
# cluster.
part("policy", show(over(clusters = c(12, 40, 100), shared = c(FALSE, TRUE), function(clusters, shared) {
  averages(1000, function() {
    id <- rep(seq_len(clusters), lognormal_sizes(clusters, 1000 / clusters, 0.7))
    mixed <- function() (stats::rnorm(clusters)[id] + stats::rnorm(length(id))) / sqrt(2)
    data <- data.frame(id, x = mixed(), z = if (shared) stats::runif(clusters, -2, 2)[id] else mixed())
    resistance <- stats::rnorm(length(id))
    data$s <- resistance < 0.4 * data$x + data$z
    data$y <- data$x + mixed() + resistance / 2 + data$s * (1 + mixed() / 2)
    fit <- effect_policy(y ~ s | x | x + z, data, policy_expand(0.1), repeats = 4, cluster = ~id)
    curve <- mte(fit)
    c(
      policy = covers(fit, 1), LATE = covers(suppressWarnings(mte_effects(fit)), 1)[4],
      band = all(curve$lower <= 1 & 1 <= curve$upper, na.rm = TRUE), not_flat = fit$heterogeneity$p.value < 0.05
    )
  })
})))

# Five imputations of a covariate, pooled by mice. A tenth are treated, and the risk is `risk` in both arms.
part("pooling", show(over(risk = c(0.02, 0.3), function(risk) {
  averages(1000, function() {
    data <- transform(three(600), t = stats::rbinom(600, 1, 0.1), y = stats::rbinom(600, 1, risk))
    imputed <- mice::mice(transform(data, x1 = replace(x1, 1:100, NA)), m = 5, maxit = 1, printFlag = FALSE)
    fits <- lapply(1:5, function(k) estimators$weight(y ~ t | x1, mice::complete(imputed, k)))
    accepts <- function(results) summary(mice::pool(results))$p.value > 0.05
    ratio <- accepts(lapply(fits, compare_arms, "ratio"))
    c(difference = accepts(fits), ratio_or_refused = !isFALSE(ratio), refused = is.na(ratio))
  })
})))
