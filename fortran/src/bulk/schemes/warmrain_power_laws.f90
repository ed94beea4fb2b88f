!> Powers over a block of cells, and the processes of the schemes that are power laws.
module warmrain_power_laws
  use warmrain_cells, only: cells_t, lanes, thinnest_air
  use warmrain_coefficients, only: coefficients_t
  use warmrain_host_terms, only: density
  use warmrain_kinds, only: sp, wp
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: power, find_logarithms, autoconversion, accretion, rain_self_collection

  !> A coefficient is a negative power of a content where the rate's exponent is below 1, and the
  !> cloud would then run out in a finite time. So smaller contents than this are held.
  real(wp), parameter :: min_cloud_water = 1.0e-11_wp  !< [kg m-3]
  real(wp), parameter :: min_rain = tiny(1.0_sp)  !< the same in both precisions [kg kg-1]
  real(wp), parameter :: per_cm3 = 1.0e-6_wp

  !> A rate of scale x**first y**second.
  type, public :: power_law_t
    real(wp) :: scale, first, second
  end type power_law_t

  !> What the laws are written in, in cloud.
  type, public :: logarithms_t
    real(wp) :: qc(lanes), qr(lanes)  !< ln of mixing ratios [kg kg-1]
    real(wp) :: nc(lanes)             !< ln of droplets [cm-3]
    real(wp) :: volume(lanes)         !< not a logarithm: 1/density [m3 kg-1]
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
      ln%volume(i) = 1/max(cells%host%term(i, density), thinnest_air)
      qc(i) = max(cells%cloud_water(i), min_cloud_water)*ln%volume(i)
      qr(i) = max(cells%rain_water(i)*ln%volume(i), min_rain)
      nc(i) = per_cm3*max(cells%cloud_water(i), min_cloud_water)/cells%xc(i)
    end do
    call log_array(n, qc, ln%qc)
    call log_array(n, qr, ln%qr)
    call log_array(n, nc, ln%nc)
  end subroutine find_logarithms

  !> dqr/dt = scale qc**first Nc**second. Droplets are lost in proportion to the cloud's water.
  pure subroutine autoconversion(law, newborn_mass, n, ln, k)
    type(power_law_t), intent(in) :: law
    real(wp), intent(in) :: newborn_mass  !< [kg]
    integer, intent(in) :: n
    type(logarithms_t), intent(in) :: ln
    type(coefficients_t), intent(inout) :: k

    ! Over Lc qc
    call product_of_powers(n, law%scale, ln%qc, law%first - 2, ln%nc, law%second, ln%volume, &
                           k%autoconversion)
    k%birth(:n) = k%autoconversion(:n)*(1/newborn_mass)
    k%cloud_loss(:n) = k%autoconversion(:n)
  end subroutine autoconversion

  !> dqr/dt = scale qc**first qr**second.
  pure subroutine accretion(law, n, ln, k)
    type(power_law_t), intent(in) :: law
    integer, intent(in) :: n
    type(logarithms_t), intent(in) :: ln
    type(coefficients_t), intent(inout) :: k

    ! Over Lr qc
    call product_of_powers(n, law%scale, ln%qc, law%first - 1, ln%qr, law%second - 1, ln%volume, &
                           k%accretion)
  end subroutine accretion

  !> -dNr/dt = scale qr**first Nr**second, with Nr in cm-3.
  pure subroutine rain_self_collection(law, n, cells, ln, k)
    type(power_law_t), intent(in) :: law
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(logarithms_t), intent(in) :: ln
    type(coefficients_t), intent(inout) :: k
    real(wp) :: drops_per_qr(lanes), ln_nr(lanes)

    drops_per_qr(:n) = per_cm3/(ln%volume(:n)*cells%xr(:n))
    call log_array(n, drops_per_qr, ln_nr)
    ln_nr(:n) = ln_nr(:n) + ln%qr(:n)
    ! Over Lr Nr
    call product_of_powers(n, law%scale, ln%qr, law%first - 1, ln_nr, law%second - 1, ln%volume, &
                           k%rain_loss)
  end subroutine rain_self_collection

  !> scale x**a y**b/density.
  pure subroutine product_of_powers(n, scale, ln_x, a, ln_y, b, volume, coefficient)
    integer, intent(in) :: n
    real(wp), intent(in) :: scale, ln_x(n), a, ln_y(n), b, volume(n)
    real(wp), intent(out) :: coefficient(n)
    real(wp) :: logarithm(lanes)

    logarithm(:n) = a*ln_x + b*ln_y
    call exp_array(n, logarithm, coefficient)
    coefficient = scale*coefficient*volume
  end subroutine product_of_powers
end module warmrain_power_laws
