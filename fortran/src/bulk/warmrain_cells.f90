!> A block of cells as a scheme sees it, and the coefficients that a scheme returns for it.
!>
!> Every collision rate is a coefficient times two contents. With L the in-cloud water per unit
!> volume and n any measure of number, each scheme is
!>
!>     dqr/dt =  (autoconversion Lc + accretion Lr) qc = -dqc/dt
!>     dnc/dt = -(cloud_loss Lc + accretion Lr) nc
!>     dnr/dt =  birth Lc qc - (rain_loss - breakup) Lr nr
!>
!> so an empty category has zero rates without a threshold or a division.
module warmrain_cells
  use warmrain_constants, only: drop_mass, threshold_mass
  use warmrain_kinds, only: dp, wp
  use warmrain_processes, only: accretion_cloud_number, accretion_mass, &
                                autoconversion_cloud_number, autoconversion_mass, &
                                autoconversion_rain_number, breakup_rain_number, &
                                self_collection_cloud_number, self_collection_rain_number
  use warmrain_settings, only: rule_t
  use warmrain_status, only: require_range
  implicit none
  private
  public :: init_limits, find_mean_masses, find_contents, total_rates, rates_by_process

  integer, parameter, public :: lanes = 8192/storage_size(1.0_wp)  !< a block stays near L1 cache
  integer, parameter, public :: physical_processes = breakup_rain_number
  real(wp), parameter, public :: no_water = 1.0e-30_wp   !< less is empty [kg kg-1]
  real(wp), parameter, public :: no_number = 1.0e-20_wp  !< keeps divisions finite [kg-1]
  real(wp), parameter, public :: first_drop = no_number*real(threshold_mass, wp)  !< [kg kg-1]

  type(rule_t), parameter, public :: limit_rules(*) = [ &
                                     rule_t("min_cloud_radius", 1.0e-6_dp, 1.0e-7_dp, 1.0e-4_dp), &
                                     rule_t("max_cloud_radius", 4.0e-5_dp, 1.0e-6_dp, 2.0e-4_dp), &
                                     rule_t("min_rain_radius", 2.0e-5_dp, 1.0e-6_dp, 1.0e-3_dp), &
                                     rule_t("max_rain_radius", 1.5e-3_dp, 5.0e-5_dp, 1.0_dp)]

  type, public :: limits_t
    real(wp) :: min_cloud, max_cloud, min_rain, max_rain  !< mean masses [kg]
  end type limits_t

  !> What the host gives beside the four moments.
  type, public :: host_block_t
    real(wp) :: density(lanes)      !< [kg m-3]
    real(wp) :: in_cloud(lanes)     !< density/cloud fraction: per-kg mean to in-cloud per-volume
    real(wp) :: dissipation(lanes)  !< [m2 s-3]
    real(wp) :: tuning(lanes, 3)    !< a scheme's own per-cell numbers
  end type host_block_t

  type, public :: cells_t
    real(wp) :: xc(lanes), xr(lanes)  !< mean masses, within the limits [kg]
    real(wp) :: cloud_water(lanes), rain_water(lanes)  !< in cloud [kg m-3]
    real(wp) :: rain_fraction(lanes)
    type(host_block_t) :: host
    logical :: own_dissipation  !< whether the host gave dissipation rates
    logical :: tuned            !< whether it gave tuning numbers
  end type cells_t

  !> All in m3 kg-1 s-1, but for birth in m3 kg-2 s-1.
  type, public :: coefficients_t
    real(wp) :: autoconversion(lanes)
    real(wp) :: cloud_loss(lanes)  !< by all cloud-cloud collisions, autoconversion included
    real(wp) :: accretion(lanes)
    real(wp) :: rain_loss(lanes)
    real(wp) :: birth(lanes)
    real(wp) :: breakup(lanes)     !< starts at zero; a scheme without breakup leaves it alone
  end type coefficients_t

contains

  pure subroutine init_limits(limits, radii, status, message)
    type(limits_t), intent(out) :: limits
    real(dp), intent(in) :: radii(size(limit_rules))  !< [m]
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    real(wp) :: mass(size(limit_rules))
    integer :: i

    do i = 1, 3, 2
      call require_range(limit_rules(i)%name, radii(i), limit_rules(i)%low, radii(i + 1), &
                         status, message)
    end do
    mass = real(drop_mass(radii), wp)
    limits = limits_t(mass(1), mass(2), mass(3), mass(4))
  end subroutine init_limits

  include "warmrain_cell_formulas.inc"

  !> Where there is no rain at all, its mean mass is that of the first drop to form.
  pure subroutine find_mean_masses(limits, n, nc, nr, qc, qr, cells)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)  !< [kg-1], [kg kg-1]
    type(cells_t), intent(inout) :: cells
    integer :: i

    do i = 1, n
      cells%xc(i) = droplet_mass(limits, nc(i), qc(i))
      cells%xr(i) = min(max(max(qr(i), first_drop)/max(nr(i), no_number), limits%min_rain), &
                        limits%max_rain)
    end do
  end subroutine find_mean_masses

  pure subroutine find_contents(n, qc, qr, cells)
    integer, intent(in) :: n
    real(wp), intent(in) :: qc(n), qr(n)  !< [kg kg-1]
    type(cells_t), intent(inout) :: cells
    integer :: i

    do i = 1, n
      cells%cloud_water(i) = cells%host%in_cloud(i)*max(qc(i), 0.0_wp)
      cells%rain_water(i) = cells%host%in_cloud(i)*max(qr(i), 0.0_wp)
      cells%rain_fraction(i) = max(qr(i), 0.0_wp)/(max(qc(i), no_water) + max(qr(i), 0.0_wp))
    end do
  end subroutine find_contents

  !> The equations at the head of this file.
  pure subroutine total_rates(n, k, in_cloud, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    real(wp), intent(in) :: in_cloud(n), nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)  !< [kg-1 s-1], [kg kg-1 s-1]
    real(wp) :: lc, lr
    integer :: i

    do i = 1, n
      lc = in_cloud(i)*max(qc(i), 0.0_wp)
      lr = in_cloud(i)*max(qr(i), 0.0_wp)
      dnc(i) = cloud_rate(nc(i), k%cloud_loss(i), lc, k%accretion(i), lr)
      dnr(i) = rain_number_rate(nr(i), qc(i), k%birth(i), lc, k%rain_loss(i) - k%breakup(i), lr)
      dqc(i) = cloud_rate(qc(i), k%autoconversion(i), lc, k%accretion(i), lr)
      dqr(i) = 0 - dqc(i)
    end do
  end subroutine total_rates

  !> The terms of total_rates, one by one.
  pure subroutine rates_by_process(n, k, droplets_per_birth, cells, nc, nr, qc, rates)
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    real(wp), intent(in) :: droplets_per_birth  !< the most that autoconversion uses up
    type(cells_t), intent(in) :: cells
    real(wp), intent(in) :: nc(n), nr(n), qc(n)
    real(wp), intent(out) :: rates(lanes, physical_processes)
    real(wp) :: lc, lr, cloud, droplets, drops, lost, converted
    integer :: i

    do i = 1, n
      lc = cells%cloud_water(i)
      lr = cells%rain_water(i)
      cloud = max(qc(i), 0.0_wp)
      droplets = max(nc(i), 0.0_wp)
      drops = max(nr(i), 0.0_wp)
      lost = k%cloud_loss(i)
      converted = min(lost, droplets_per_birth*(k%birth(i)*cells%xc(i)))
      rates(i, autoconversion_mass) = (k%autoconversion(i)*lc)*cloud
      rates(i, accretion_mass) = (k%accretion(i)*lr)*cloud
      rates(i, autoconversion_cloud_number) = (converted*lc)*droplets
      rates(i, accretion_cloud_number) = (k%accretion(i)*lr)*droplets
      rates(i, self_collection_cloud_number) = ((lost - converted)*lc)*droplets
      rates(i, autoconversion_rain_number) = (k%birth(i)*lc)*cloud
      rates(i, self_collection_rain_number) = (k%rain_loss(i)*lr)*drops
      rates(i, breakup_rain_number) = (k%breakup(i)*lr)*drops
    end do
  end subroutine rates_by_process
end module warmrain_cells
