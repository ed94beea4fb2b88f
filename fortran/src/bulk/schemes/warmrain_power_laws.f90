!> Powers over a block of cells, and the processes of the schemes that are power laws.
!>
!> The papers give rates, but a scheme returns the coefficients that warmrain_coefficients defines.
!> So each routine divides its paper's rate by the two factors that the coefficient multiplies. One
!> of them is a water content per m3, L = density q, which leaves a factor 1/density.
module warmrain_power_laws
  use warmrain_cells, only: cells_t, lanes, thinnest_air
  use warmrain_coefficients, only: coefficients_t
  use warmrain_host_terms, only: density
  use warmrain_kinds, only: sp, wp
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: power, find_logarithms, autoconversion, accretion, rain_self_collection

  !> Where a rate's exponent is low, its coefficient is a negative power of the water, and the cloud
  !> would run out in a finite time. So the coefficients are computed with at least this much water.
  real(wp), parameter :: min_cloud_water = 1.0e-11_wp  !< [kg m-3]
  real(wp), parameter :: min_qr = tiny(1.0_sp)  !< the same in both precisions [kg kg-1]
  real(wp), parameter :: per_cm3 = 1.0e-6_wp    !< turns a number per m3 into one per cm3

  !> dqr/dt = scale qc**qc_exponent Nc**nc_exponent, with Nc in cm-3.
  type, public :: autoconversion_law_t
    real(wp) :: scale, qc_exponent, nc_exponent
  end type autoconversion_law_t

  !> dqr/dt = scale qc**qc_exponent qr**qr_exponent.
  type, public :: accretion_law_t
    real(wp) :: scale, qc_exponent, qr_exponent
  end type accretion_law_t

  !> -dNr/dt = scale qr**qr_exponent Nr**nr_exponent, with Nr in cm-3.
  type, public :: self_collection_law_t
    real(wp) :: scale, qr_exponent, nr_exponent
  end type self_collection_law_t

  !> The logarithms of the laws' variables, within the cloud and the rain and in the papers' units.
  type, public :: logarithms_t
    real(wp) :: qc(lanes), qr(lanes)  !< ln of mixing ratios [kg kg-1]
    real(wp) :: nc(lanes)             !< ln of the droplet number [cm-3]
    real(wp) :: per_density(lanes)    !< not a logarithm: 1/density [m3 kg-1]
  end type logarithms_t

contains

  !> y = x**exponent, for positive x.
  pure subroutine power(n, x, exponent, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n), exponent
    real(wp), intent(out) :: y(n)
    real(wp) :: logarithm(lanes)

    call log_array(n, x, logarithm)
    logarithm(:n) = exponent*logarithm(:n)
    call exp_array(n, logarithm, y)
  end subroutine power

  pure subroutine find_logarithms(n, cells, ln)
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(logarithms_t), intent(out) :: ln
    real(wp), dimension(lanes) :: qc, qr, nc
    integer :: i

    do i = 1, n
      ln%per_density(i) = 1/max(cells%host%term(i, density), thinnest_air)
      qc(i) = max(cells%cloud_water(i), min_cloud_water)*ln%per_density(i)
      qr(i) = max(cells%rain_water(i)*ln%per_density(i), min_qr)
      nc(i) = per_cm3*max(cells%cloud_water(i), min_cloud_water)/cells%xc(i)
    end do
    call log_array(n, qc, ln%qc)
    call log_array(n, qr, ln%qr)
    call log_array(n, nc, ln%nc)
  end subroutine find_logarithms

  !> The coefficient is the paper's rate divided by Lc qc, so its exponent of qc is 2 less. Droplets
  !> are lost in proportion to the cloud's water, and each new raindrop has newborn_mass.
  pure subroutine autoconversion(law, newborn_mass, n, ln, k)
    type(autoconversion_law_t), intent(in) :: law
    real(wp), intent(in) :: newborn_mass  !< [kg]
    integer, intent(in) :: n
    type(logarithms_t), intent(in) :: ln
    type(coefficients_t), intent(inout) :: k

    call product_of_powers(n, law%scale, ln%qc, law%qc_exponent - 2, ln%nc, law%nc_exponent, &
                           ln%per_density, k%autoconversion)
    k%birth(:n) = k%autoconversion(:n)*(1/newborn_mass)
    k%cloud_loss(:n) = k%autoconversion(:n)
  end subroutine autoconversion

  !> The coefficient is the paper's rate divided by Lr qc, so each of its exponents is 1 less.
  pure subroutine accretion(law, n, ln, k)
    type(accretion_law_t), intent(in) :: law
    integer, intent(in) :: n
    type(logarithms_t), intent(in) :: ln
    type(coefficients_t), intent(inout) :: k

    call product_of_powers(n, law%scale, ln%qc, law%qc_exponent - 1, ln%qr, law%qr_exponent - 1, &
                           ln%per_density, k%accretion)
  end subroutine accretion

  !> The coefficient is the paper's rate divided by Lr Nr, so each of its exponents is 1 less.
  pure subroutine rain_self_collection(law, n, cells, ln, k)
    type(self_collection_law_t), intent(in) :: law
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(logarithms_t), intent(in) :: ln
    type(coefficients_t), intent(inout) :: k
    real(wp) :: drops_per_qr(lanes), ln_nr(lanes)

    ! Nr = density qr/xr, so that Nr keeps to the limits on the mean mass.
    drops_per_qr(:n) = per_cm3/(ln%per_density(:n)*cells%xr(:n))
    call log_array(n, drops_per_qr, ln_nr)
    ln_nr(:n) = ln_nr(:n) + ln%qr(:n)
    call product_of_powers(n, law%scale, ln%qr, law%qr_exponent - 1, ln_nr, law%nr_exponent - 1, &
                           ln%per_density, k%rain_loss)
  end subroutine rain_self_collection

  !> coefficient = scale x**a y**b/density, from the logarithms of x and y.
  pure subroutine product_of_powers(n, scale, ln_x, a, ln_y, b, per_density, coefficient)
    integer, intent(in) :: n
    real(wp), intent(in) :: scale, ln_x(n), a, ln_y(n), b, per_density(n)
    real(wp), intent(out) :: coefficient(n)
    real(wp) :: logarithm(lanes)

    logarithm(:n) = a*ln_x + b*ln_y
    call exp_array(n, logarithm, coefficient)
    coefficient = scale*coefficient*per_density
  end subroutine product_of_powers
end module warmrain_power_laws
