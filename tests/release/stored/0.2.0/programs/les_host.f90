!> A host with the habits of the large-eddy model DALES: fields of rank 3 with halos, a density
!> profile, numbers per m3, a prescribed droplet number, and its own nu in each cell.
!>
!>     gfortran les_host.f90 $(pkg-config --cflags --libs warmrain) -o les_host
!>
!> All that ties it to the library lies between the marks "glue" and "end glue".
program les_host
  ! glue
  use warmrain, only: warmrain_init_kernel, warmrain_init_scheme, warmrain_kernel_t, &
                      warmrain_message_length, warmrain_scheme_t, warmrain_setting_t, &
                      warmrain_step_column, wp => warmrain_wp
  ! end glue
  implicit none

  integer, parameter :: i1 = 7, j1 = 5, kmax = 30, halo = 3  ! the interior starts at 2
  integer, parameter :: inr = 1, iqr = 2, steps = 180
  real(wp), parameter :: dt = 10          ! [s]
  real(wp), parameter :: nc_0 = 7.0e7_wp  ! [m-3]
  real(wp) :: ql(2 - halo:i1 + halo, 2 - halo:j1 + halo, kmax)     ! cloud water [kg kg-1]
  real(wp) :: sv(2 - halo:i1 + halo, 2 - halo:j1 + halo, kmax, 2)  ! rain [m-3], [kg kg-1]
  real(wp) :: rhof(kmax), dzf(kmax)                                ! [kg m-3], [m]
  real(wp) :: ground(2:i1, 2:j1), at_first                         ! [kg m-2]
  integer :: step, k

  ! glue
  type(warmrain_kernel_t) :: kernel
  type(warmrain_scheme_t) :: scheme
  real(wp) :: nc(2:i1, 2:j1, kmax), nu(2:i1, 2:j1, kmax), rain(2:i1, 2:j1), cloud(2:i1, 2:j1)
  character(len=warmrain_message_length) :: message
  integer :: status

  call warmrain_init_kernel(kernel, "hall", status, message)
  call warmrain_init_scheme(scheme, "calibrated", status, message, kernel=kernel, &
                            settings=[warmrain_setting_t("fixed_droplet_number", 1)])
  call handle(status, message)
  nc = nc_0
  ! end glue

  call start_with_cumulus()
  at_first = water_path()
  do step = 1, steps
    ! Advection, condensation and the exchange of halos would come here.
    ! glue
    do k = 1, kmax
      nu(:, :, k) = 1580*rhof(k)*ql(2:i1, 2:j1, k) - 0.28_wp
    end do
    call warmrain_step_column(scheme, dt, rhof, dzf, nc, sv(2:i1, 2:j1, :, inr), &
                              ql(2:i1, 2:j1, :), sv(2:i1, 2:j1, :, iqr), rain, status, message, &
                              cloud_fallen=cloud, nu=nu, per_volume=.true.)
    call handle(status, message)
    ground = ground + rain + cloud
    ! end glue
  end do
  print "(a, f9.6)", "water at first [kg m-2] ", at_first
  print "(a, f9.6)", "water aloft [kg m-2]    ", water_path()
  print "(a, f9.6)", "water fallen [kg m-2]   ", sum(ground)/size(ground)

contains

  !> A cloud from 600 to 1500 m, wetter towards its top and towards the east, on a stretched grid.
  subroutine start_with_cumulus()
    real(wp) :: z
    integer :: i

    ql = 0
    sv = 0
    ground = 0
    dzf = [(40 + k, k=1, kmax)]
    do k = 1, kmax
      z = sum(dzf(:k)) - dzf(k)/2
      rhof(k) = 1.17_wp - 1.0e-4_wp*z
      if (z < 600 .or. z > 1500) cycle
      do i = 2, i1
        ql(i, 2:j1, k) = 2.0e-6_wp*(z - 600)*(i - 2)/(i1 - 2)
      end do
    end do
  end subroutine start_with_cumulus

  pure function water_path() result(path)
    real(wp) :: path  ! the domain's mean [kg m-2]

    path = sum(rhof*dzf*sum(sum(ql(2:i1, 2:j1, :) + sv(2:i1, 2:j1, :, iqr), 1), 1))/size(ground)
  end function water_path

  !> The library only reports; the host decides what to print and when to stop.
  subroutine handle(code, reason)
    integer, intent(in) :: code
    character(len=*), intent(in) :: reason

    if (code /= 0) print "(a)", trim(reason)
    if (code > 0) error stop
  end subroutine handle
end program les_host
