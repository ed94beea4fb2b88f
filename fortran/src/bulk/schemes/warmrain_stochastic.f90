!> The stochastic closure with given parameters (Collins and Khouider 2016, eq. 3).
!>
!> A parameter enters the rates only through its "margin", the small distance below its upper bound:
!> 1/2 - mu_1n, 1/2 - mu_1m or 3/4 - mu_4nc. So the host's terms of a block hold the three margins
!> in place of the parameters, and no digits are lost in single precision.
module warmrain_stochastic
  use warmrain_block_equations, only: find_mean_masses
  use warmrain_cells, only: cells_t, host_block_t, lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_effective_kernels, only: effective_kernels, effective_kernels_t, &
                                        init_effective_kernels
  use warmrain_host_terms, only: dissipation, first_mu, last_mu
  use warmrain_kernels, only: as_polynomial, is_turbulent, kernel_dissipation, kernel_t, &
                              kernel_threshold_radius
  use warmrain_kinds, only: dp, wp
  use warmrain_polynomial_kernels, only: polynomial_t
  use warmrain_settings, only: get_setting, is_on, rule_t, settings_t, switch
  use warmrain_status, only: fail, status_bad_argument
  use warmrain_traits, only: beard_law, limits_t, prefer_speeds, traits_t
  implicit none
  private
  public :: init_stochastic, stochastic_coefficients, stochastic_rates, stochastic_parameters

  !> The upper bounds and |mu_1n| <= 1/2 keep every rate's sign. The defaults are the paper's
  !> best fit to its polluted cloud.
  type(rule_t), parameter :: mu_rules(first_mu:last_mu) = [ &
    rule_t("mu_1n", 0.49997_dp, -0.5_dp, 0.5_dp), &
    rule_t("mu_1m", 0.49904_dp, -1.0e6_dp, 0.5_dp), &
    rule_t("mu_4nc", 0.25_dp, -1.0e6_dp, 0.75_dp)]
  type(rule_t), parameter, public :: stochastic_rules(*) = [ &
    mu_rules, rule_t("size_ratio", 1, 0, 1, form=switch)]

  integer, parameter :: margin_1n = first_mu, margin_1m = first_mu + 1, margin_4nc = first_mu + 2

  !> The coefficients of a polynomial_t, in the working precision. Such a kernel is evaluated at the
  !> mean masses, where any other is averaged over the spectra.
  type :: point_kernel_t
    real(wp) :: cloud_square, cloud_sum, rain_sum
    real(wp) :: size_ratio  !< 1 to keep the droplet's mass in Kcr, else 0
  end type point_kernel_t

  type, public :: stochastic_t
    type(point_kernel_t), allocatable :: point  !< for a polynomial kernel; others are averaged
    type(effective_kernels_t) :: averaged
  end type stochastic_t

contains

  include "warmrain_cell_equations.inc"

  pure subroutine init_stochastic(scheme, settings, kernel, traits, status, message)
    type(stochastic_t), intent(out) :: scheme
    type(settings_t), intent(in) :: settings
    type(kernel_t), intent(in) :: kernel
    type(traits_t), intent(inout) :: traits
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    type(polynomial_t), allocatable :: polynomial
    real(dp) :: mu
    integer :: m

    traits%reads_contents = .false.
    traits%takes(dissipation) = is_turbulent(kernel)
    traits%default(dissipation) = real(kernel_dissipation(kernel), wp)
    traits%newborn_radius = kernel_threshold_radius(kernel)
    call prefer_speeds(traits, beard_law)
    traits%takes(first_mu:last_mu) = .true.
    traits%mu_rules = mu_rules
    do m = first_mu, last_mu
      call get_setting(settings, mu_rules(m)%name, mu)
      traits%default(m) = real(mu_rules(m)%high - mu, wp)
    end do

    call as_polynomial(kernel, polynomial)
    if (allocated(polynomial)) then
      scheme%point = point_kernel_t(real(polynomial%cloud_square, wp), &
                                    real(polynomial%cloud_sum, wp), real(polynomial%rain_sum, wp), &
                                    merge(1.0_wp, 0.0_wp, is_on(settings, "size_ratio")))
    else if (is_on(settings, "size_ratio")) then
      call init_effective_kernels(scheme%averaged, kernel)
    else
      call fail(status_bad_argument, "size_ratio can be turned off only for the golovin and " &
                //"long_golovin kernels", status, message)
    end if
    traits%has_direct_rates = allocated(scheme%point) .and. .not. traits%fixed_droplet_number
  end subroutine init_stochastic

  pure subroutine stochastic_coefficients(scheme, n, cells, k)
    type(stochastic_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp) :: cloud_cloud(lanes), rain_rain(lanes), per_xc_xr, k_cc, k_rr
    type(point_kernel_t) :: kernel
    integer :: i

    associate (term => cells%host%term, xc => cells%xc, xr => cells%xr)
      if (allocated(scheme%point)) then
        kernel = scheme%point
        do i = 1, n
          per_xc_xr = 1/(xc(i)*xr(i))  ! one division serves for both masses
          call point_kernels(kernel, xc(i), xc(i)*per_xc_xr, k_cc, k%accretion(i), k_rr)
          call closure(term(i, margin_1n), term(i, margin_1m), term(i, margin_4nc), k_cc, k_rr, &
                       k_cc*(xr(i)*per_xc_xr), k%cloud_loss(i), k%birth(i), k%autoconversion(i), &
                       k%rain_loss(i))
        end do
      else
        call effective_kernels(scheme%averaged, n, xc, xr, term(:, dissipation), cloud_cloud, &
                               k%accretion, rain_rain)
        do i = 1, n
          call closure(term(i, margin_1n), term(i, margin_1m), term(i, margin_4nc), &
                       cloud_cloud(i), rain_rain(i), cloud_cloud(i)/xc(i), k%cloud_loss(i), &
                       k%birth(i), k%autoconversion(i), k%rain_loss(i))
        end do
      end if
    end associate
  end subroutine stochastic_coefficients

  !> The tendencies for a polynomial kernel. This does the work of stochastic_coefficients and
  !> sum_rates in one loop, which is a third faster. Like sum_rates, it uses the copy of
  !> specific_rates in warmrain_cell_equations.inc.
  pure subroutine stochastic_rates(scheme, limits, n, host, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
    type(stochastic_t), intent(in) :: scheme
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    type(host_block_t), intent(in) :: host
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)
    real(wp) :: xc(lanes), xr(lanes), per_xc_xr, lc, lr, k_cc, k_cr, k_rr
    real(wp) :: cloud_loss, birth, autoconversion, rain_loss
    type(point_kernel_t) :: kernel
    integer :: i

    kernel = scheme%point
    call find_mean_masses(limits, n, nc, nr, qc, qr, xc, xr)
    do i = 1, n
      per_xc_xr = 1/(xc(i)*xr(i))
      call point_kernels(kernel, xc(i), xc(i)*per_xc_xr, k_cc, k_cr, k_rr)
      call closure(host%term(i, margin_1n), host%term(i, margin_1m), host%term(i, margin_4nc), &
                   k_cc, k_rr, k_cc*(xr(i)*per_xc_xr), cloud_loss, birth, autoconversion, rain_loss)
      lc = host%in_cloud(i)*max(qc(i), 0.0_wp)
      lr = host%in_cloud(i)*max(qr(i), 0.0_wp)
      dqr(i) = cloud_loss_rate(qc(i), autoconversion, lc, k_cr, lr)
      dqc(i) = 0 - dqr(i)
      dnc(i) = 0 - cloud_loss_rate(nc(i), cloud_loss, lc, k_cr, lr)
      dnr(i) = rain_number_rate(nr(i), qc(i), birth, lc, rain_loss, lr)
    end do
  end subroutine stochastic_rates

  !> The coefficients of those terms of eq. 3 that have a parameter. Accretion has none.
  elemental subroutine closure(half_less_mu_1n, half_less_mu_1m, three_quarters_less_mu_4nc, &
                               cloud_cloud, rain_rain, k_cc_per_xc2, cloud_loss, birth, &
                               autoconversion, rain_loss)
    real(wp), intent(in) :: half_less_mu_1n, half_less_mu_1m, three_quarters_less_mu_4nc
    real(wp), intent(in) :: cloud_cloud, rain_rain  !< Kcc/xc, Krr/xr [m3 kg-1 s-1]
    real(wp), intent(in) :: k_cc_per_xc2            !< Kcc/xc**2 [m3 kg-2 s-1]
    real(wp), intent(out) :: cloud_loss, birth, autoconversion, rain_loss

    cloud_loss = (1 + half_less_mu_1n)*(0.5_wp*cloud_cloud)
    birth = half_less_mu_1n*(0.5_wp*k_cc_per_xc2)
    autoconversion = half_less_mu_1m*cloud_cloud
    rain_loss = three_quarters_less_mu_4nc*rain_rain
  end subroutine closure

  !> Kcc/xc, Kcr/xr and Krr/xr for a polynomial kernel at the mean masses [m3 kg-1 s-1]. The
  !> kernel's branch is chosen by whether the drops are cloud or rain, and not by their mass
  !> (section 3.2 of the paper).
  elemental subroutine point_kernels(kernel, xc, per_xr, cloud_cloud, cloud_rain, rain_rain)
    type(point_kernel_t), intent(in) :: kernel
    real(wp), intent(in) :: xc, per_xr  !< [kg], [kg-1]
    real(wp), intent(out) :: cloud_cloud, cloud_rain, rain_rain

    cloud_cloud = (2*kernel%cloud_square)*xc + 2*kernel%cloud_sum
    cloud_rain = kernel%rain_sum + (kernel%rain_sum*kernel%size_ratio)*(xc*per_xr)
    rain_rain = 2*kernel%rain_sum
  end subroutine point_kernels

  pure subroutine stochastic_parameters(scheme, n, cells, margin, kernel)
    type(stochastic_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    real(wp), intent(out) :: margin(lanes, 3)
    real(wp), intent(out) :: kernel(lanes, 2)  !< Kcc/xc and Krr/xr [m3 kg-1 s-1]
    real(wp) :: cloud_rain(lanes)

    margin(:n, :) = cells%host%term(:n, margin_1n:margin_4nc)
    if (allocated(scheme%point)) then
      call point_kernels(scheme%point, cells%xc(:n), 1/cells%xr(:n), kernel(:n, 1), &
                         cloud_rain(:n), kernel(:n, 2))
    else
      call effective_kernels(scheme%averaged, n, cells%xc, cells%xr, &
                             cells%host%term(:, dissipation), kernel(:, 1), cloud_rain, &
                             kernel(:, 2))
    end if
  end subroutine stochastic_parameters
end module warmrain_stochastic
