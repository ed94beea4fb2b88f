!> Baseline A: the four rates of Seifert and Beheng (2001), one cell at a time.
module baseline_a
  use, intrinsic :: iso_c_binding, only: dp => c_double, c_int
  implicit none
  private
  public :: seifert_beheng_rates

  real(dp), parameter :: k_c = 9.44e9_dp      !< [m3 kg-2 s-1]
  real(dp), parameter :: k_r = 5.78_dp        !< [m3 kg-1 s-1]
  real(dp), parameter :: x_star = 2.6e-10_dp  !< [kg]
  real(dp), parameter :: small = 1.0e-18_dp   !< less water is none [kg m-3]

contains

  subroutine seifert_beheng_rates(n, nu, nc, nr, lc, lr, dnc, dnr, dlc, dlr) bind(c)
    integer(c_int), value, intent(in) :: n
    real(dp), value, intent(in) :: nu
    real(dp), intent(in) :: nc(n), nr(n), lc(n), lr(n)       !< [m-3], [kg m-3]
    real(dp), intent(out) :: dnc(n), dnr(n), dlc(n), dlr(n)  !< the same per second
    real(dp) :: k_au, k_sc, xc, tau, power, phi_au, autoconversion, accretion
    integer :: i

    k_sc = k_c*(nu + 2)/(nu + 1)
    k_au = k_sc*(nu + 4)/(20*x_star*(nu + 1))
    do i = 1, n
      autoconversion = 0
      accretion = 0
      dnc(i) = 0
      if (lc(i) > small .and. nc(i) > 0) then
        xc = min(lc(i)/nc(i), x_star)
        autoconversion = k_au*(lc(i)*xc)**2
        if (lr(i) > small) then
          tau = lr(i)/(lc(i) + lr(i))
          power = tau**0.68_dp
          phi_au = 600*power*(1 - power)**3
          autoconversion = autoconversion*(1 + phi_au/max(1 - tau, 1.0e-9_dp)**2)
          accretion = k_r*lc(i)*lr(i)*(tau/(tau + 5.0e-4_dp))**4
        end if
        dnc(i) = -k_sc*lc(i)**2 - accretion/xc
      end if
      dnr(i) = autoconversion*(1/x_star) - k_r*nr(i)*lr(i)
      dlr(i) = autoconversion + accretion
      dlc(i) = -dlr(i)
    end do
  end subroutine seifert_beheng_rates
end module baseline_a
