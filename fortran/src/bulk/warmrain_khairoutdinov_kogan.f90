!> Khairoutdinov and Kogan (2000): with q in kg kg-1 and Nc in cm-3,
!> autoconversion is 1350 qc**2.47 Nc**-1.79 and accretion 67 (qc qr)**1.15, in kg kg-1 s-1.
module warmrain_khairoutdinov_kogan
  use warmrain_cells, only: cells_t, coefficients_t, lanes
  use warmrain_constants, only: drop_mass
  use warmrain_kinds, only: dp, wp
  use warmrain_settings, only: rule_t
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: khairoutdinov_kogan, khairoutdinov_kogan_coefficients

  type(rule_t), parameter, public :: khairoutdinov_kogan_rules(*) = [ &
    rule_t("autoconversion_scale", 1350.0_dp, 0.0_dp, 1.0e6_dp), &
    rule_t("accretion_scale", 67.0_dp, 0.0_dp, 1.0e5_dp), &
    rule_t("newborn_radius", 25.0e-6_dp, 1.0e-5_dp, 2.0e-4_dp)]

  !> The coefficients are negative powers of the cloud water, so below this they are held.
  real(wp), parameter :: min_cloud_water = 1.0e-11_wp  !< [kg m-3]
  real(wp), parameter :: min_density = 1.0e-3_wp       !< [kg m-3]

  type, public :: khairoutdinov_kogan_t
    real(wp) :: autoconversion, accretion
    real(wp) :: per_newborn  !< [kg-1]
  end type khairoutdinov_kogan_t

contains

  pure function khairoutdinov_kogan(values) result(scheme)
    real(dp), intent(in) :: values(size(khairoutdinov_kogan_rules))
    type(khairoutdinov_kogan_t) :: scheme

    scheme = khairoutdinov_kogan_t(real(values(1), wp), real(values(2), wp), &
                                   real(1/drop_mass(values(3)), wp))
  end function khairoutdinov_kogan

  pure subroutine khairoutdinov_kogan_coefficients(scheme, n, cells, k)
    type(khairoutdinov_kogan_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp), dimension(lanes) :: per_density, log_qc, log_qr, log_number, work
    integer :: i

    per_density(:n) = 1/max(cells%host%density(:n), min_density)
    work(:n) = max(cells%cloud_water(:n), min_cloud_water)*per_density(:n)
    call log_array(n, work, log_qc)
    work(:n) = max(cells%rain_water(:n)*per_density(:n), tiny(1.0_wp))
    call log_array(n, work, log_qr)
    work(:n) = 1.0e-6_wp*max(cells%cloud_water(:n), min_cloud_water)/cells%xc(:n)
    call log_array(n, work, log_number)
    work(:n) = 0.47_wp*log_qc(:n) - 1.79_wp*log_number(:n)
    call exp_array(n, work, k%autoconversion)
    work(:n) = 0.15_wp*(log_qc(:n) + log_qr(:n))
    call exp_array(n, work, k%accretion)
    do i = 1, n
      k%autoconversion(i) = scheme%autoconversion*k%autoconversion(i)*per_density(i)
      k%accretion(i) = scheme%accretion*k%accretion(i)*per_density(i)
      k%birth(i) = k%autoconversion(i)*scheme%per_newborn
      k%cloud_loss(i) = k%autoconversion(i)
      k%rain_loss(i) = 0
    end do
  end subroutine khairoutdinov_kogan_coefficients
end module warmrain_khairoutdinov_kogan
