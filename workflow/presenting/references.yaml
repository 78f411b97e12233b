# The works that the manual and the notebooks cite. Each key is a regular expression, and the site
# links the text that it matches to the work. Where two match at one place, the longer key wins.
Akimoto and Hansen:
  Akimoto, Y. and Hansen, N. (2020). Diagonal acceleration for covariance matrix adaptation
  evolution strategies. *Evolutionary Computation* 28(3), 405–435.
Asmussen(-| and )Kroese:
  Asmussen, S. and Kroese, D. P. (2006). Improved algorithms for rare event simulation with heavy
  tails. *Advances in Applied Probability* 38(2), 545–558.
Au and Beck:
  Au, S.-K. and Beck, J. L. (2001a). Estimation of small failure probabilities in high dimensions by
  subset simulation. *Probabilistic Engineering Mechanics* 16(4), 263–277.
Au and Beck 2001b:
  Au, S.-K. and Beck, J. L. (2001b). First excursion probabilities for linear systems by very
  efficient importance sampling. *Probabilistic Engineering Mechanics* 16(3), 193–207.
Bassamboo, Juneja and Zeevi:
  "Bassamboo, A., Juneja, S. and Zeevi, A. (2008). Portfolio credit risk with extremal dependence:
  asymptotic analysis and efficient simulation. *Operations Research* 56(3), 593–606. As Chan and
  Kroese cite it."
Beirlant et al\.:
  Beirlant, J., Dierckx, G., Goegebeur, Y. and Matthys, G. (1999). Tail index estimation and an
  exponential regression model. *Extremes* 2, 177–200.
Blanchet and Liu:
  Blanchet, J. and Liu, J. (2011). Efficient simulation and conditional functional limit theorems for
  ruinous heavy-tailed random walks. As Blanchet and Shi cite it.
Blanchet and Rojas-Nandayapa:
  Blanchet, J. H. and Rojas-Nandayapa, L. (2011). Efficient simulation of tail probabilities of sums
  of dependent random variables. *Journal of Applied Probability* 48A, 147–164. As Kroese, Rubinstein
  and Glynn cite it.
Blanchet and Shi:
  Blanchet, J. and Shi, Y. (2011). Efficient rare event simulation for heavy-tailed systems via
  cross entropy.
Bréhier et al\.:
  Bréhier, C.-E., Gazeau, M., Goudenège, L., Lelièvre, T. and Rousset, M. (2016). Unbiasedness of some
  generalized adaptive multilevel splitting algorithms. *Annals of Applied Probability* 26, 3559–3601.
Breiman and Friedman:
  Breiman, L. and Friedman, J. H. (1985). Estimating optimal transformations for multiple regression
  and correlation. *Journal of the American Statistical Association* 80, 580–598.
Cagnina, Esquivel and Coello Coello:
  Cagnina, L. C., Esquivel, S. C. and Coello Coello, C. A. (2008). Solving engineering optimization
  problems with the simple constrained particle swarm optimizer. *Informatica* 32(3), 319–326.
Cérou and Guyader:
  Cérou, F. and Guyader, A. (2007). Adaptive multilevel splitting for rare event analysis.
  *Stochastic Analysis and Applications* 25, 417–443.
Chan and Kroese:
  Chan, J. C. C. and Kroese, D. P. (2011). Improved cross-entropy method for estimation. Preprint.
  Published in *Statistics and Computing* 22(5), 1031–1040, 2012.
Chan and Kroese(?=(.s)? \(?2010):
  Chan, J. C. C. and Kroese, D. P. (2010). Efficient estimation of large portfolio loss probabilities
  in t-copula models. *European Journal of Operational Research* 205(2), 361–367. We have read its
  abstract only.
Chan and Lai:
  Chan, H. P. and Lai, T. L. (2013). A general theory of particle filters in hidden Markov models and
  some applications. *Annals of Statistics* 41(6), 2877–2904.
Chen et al\.:
  "Chen, J., Jordan, M. I. and Wainwright, M. J. (2020). HopSkipJumpAttack: a query-efficient
  decision-based attack. *IEEE Symposium on Security and Privacy*, 1277–1294."
Cheng et al\.:
  Cheng, K., Papaioannou, I., Lu, Z., Zhang, X. and Wang, Y. (2023). Rare event estimation with
  sequential directional importance sampling. *Structural Safety* 100.
Dakota manual:
  Sandia National Laboratories. Dakota user's manual, additional examples, "Cantilever".
De Boer, Kroese and Rubinstein:
  De Boer, P. T., Kroese, D. P. and Rubinstein, R. Y. A fast cross-entropy method for estimating
  buffer overflows in queueing networks. As its abstract describes it.
Dupuis, Leder and Wang:
  Dupuis, P., Leder, K. and Wang, H. (2006). Importance sampling for sums of random variables with
  regularly varying tails. *ACM TOMACS* 17, article 14. As Blanchet and Shi cite it.
Echard, Gayton and Lemaire:
  "Echard, B., Gayton, N. and Lemaire, M. (2011). AK-MCS: an active learning reliability method
  combining kriging and Monte Carlo simulation. *Structural Safety* 33(2), 145–154."
Garvels:
  Garvels, M. J. J. (2000). *The splitting method in rare event simulation*. PhD thesis, University
  of Twente.
Garvels, van Ommeren and Kroese:
  Garvels, M. J. J., van Ommeren, J. and Kroese, D. P. (2002). On the importance function in splitting
  simulation.
Good(?= 1953):
  Good, I. J. (1953). The population frequencies of species and the estimation of population
  parameters. *Biometrika* 40, 237–264.
Goyal( et al\.|, Shahabuddin, Heidelberger, Nicola and Glynn):
  Goyal, A., Shahabuddin, P., Heidelberger, P., Nicola, V. and Glynn, P. W. (1992). A unified framework
  for simulating Markovian models of highly dependable systems. *IEEE Transactions on Computers* 41,
  36–51.
He and Owen:
  He, H. Y. and Owen, A. B. (2014). Optimal mixture weights in multiple importance sampling.
  arXiv:1411.3954.
Hesterberg:
  Hesterberg, T. (1995). Weighted average importance sampling and defensive mixture distributions.
  *Technometrics* 37(2), 185–194.
Kroese, Rubinstein and Glynn:
  Kroese, D. P., Rubinstein, R. Y. and Glynn, P. W. (2013). The cross-entropy method for estimation.
  *Handbook of Statistics* 31, 19–34.
Lamża:
  Lamża, T. (2022). Cross entropy method. A note.
Laub:
  Laub, P. (2019). A note on the cross-entropy method.
Lee and Whiteley:
  Lee, A. and Whiteley, N. (2018). Variance estimation in the particle filter. *Biometrika* 105(3),
  609–625.
Maritz and Jarrett:
  Maritz, J. S. and Jarrett, R. G. (1978). A note on estimating the variance of the sample median.
  *Journal of the American Statistical Association* 73, 194–196.
Owen et al\.:
  Owen, A. B., Maximov, Y. and Chertkov, M. (2019). Importance sampling the union of rare events with
  an application to power systems analysis. *Electronic Journal of Statistics* 13(1), 231–254.
Papaioannou et al\.:
  Papaioannou, I., Betz, W., Zwirglmaier, K. and Straub, D. (2015). MCMC algorithms for subset
  simulation. *Probabilistic Engineering Mechanics* 41.
Siegmund:
  Siegmund, D. (1976). Importance sampling in the Monte Carlo study of sequential tests. *Annals of
  Statistics* 4(4).
Sun et al\.:
  Sun, S., Li, X., Liu, H., Luo, K. and Gu, B. (2015). Fast statistical analysis of rare circuit
  failure events via scaled-sigma sampling for high-dimensional variation space. *IEEE Transactions on
  Computer-Aided Design* 34(7).
Uribe et al\.:
  Uribe, F., Papaioannou, I., Marzouk, Y. and Straub, D. (2021). Cross-entropy-based importance
  sampling with failure-informed dimension reduction for rare event simulation. *SIAM/ASA Journal on
  Uncertainty Quantification* 9, 818–847.
Veach and Guibas:
  Veach, E. and Guibas, L. J. (1995). Optimally combining sampling techniques for Monte Carlo
  rendering. *SIGGRAPH '95*, 419–428.
Walter(?= 2015):
  Walter, C. (2015). Rare event simulation and splitting for discontinuous random variables.
  arXiv:1507.00919.
Wang, Emmerich and Bäck:
  Wang, H., Emmerich, M. and Bäck, T. (2014). Mirrored orthogonal sampling with pairwise selection in
  evolution strategies. *ACM Symposium on Applied Computing*.
Woodruff:
  Woodruff, R. S. (1952). Confidence intervals for medians and other position measures. *Journal of
  the American Statistical Association* 47, 635–646.
Wu, Shin, Sues and Cesare:
  Wu, Y.-T., Shin, Y., Sues, R. and Cesare, M. (2001). Safety-factor based approach for
  probability-based design optimization. AIAA conference, Seattle. As the Dakota manual gives it.
